"""Where everything is in results/<study>/."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pwmf.core.atomic import write_text
from pwmf.core.errors import InputError, unknown
from pwmf.core.patience import patiently
from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.study.results.inputs import PresentFiles
from pwmf.study.spec.model import Case, Run, Series, Study, value_label

FORMAT_VERSION = 3

_UNSAFE = re.compile(r'[/\\{}:*?"<>|\x00-\x1f]|^\.|%(?=[0-9A-F]{2})')
_SPELLINGS = (re.compile(r"[/\\{}\x00-\x1f]|^\.|%(?=[0-9A-F]{2})"), _UNSAFE)
"""What is escaped in a name. Version 0.1 escaped less, and its names are still valid targets."""
_LONGEST_NAME_BYTES = 160


class ResultsFolder:
    """The files of one study. If the study is not given, it is read from the folder."""

    def __init__(self, path: Path, study: Study | None = None) -> None:
        self.path = path
        self.work = path / "work"
        self.runs = self.work / "runs"
        if study:
            self.study = study

    @cached_property
    def study(self) -> Study:
        return Study.from_data(json.loads(patiently((self.work / "study.json").read_bytes)))

    @cached_property
    def clean_checksums(self) -> dict[str, int]:
        return read_record(self.work / "images.json").get("files", {})

    @cached_property
    def present_files(self) -> PresentFiles:
        """The user's files as they are when first asked for."""
        folders = (series.denoiser.folder for series in self.study.series)
        return PresentFiles(next(filter(None, folders), "."))

    @property
    def input_status(self) -> dict[str, list[str]]:
        """What the workflow found when it last looked at the user's files.

        `outdated` has the keys of the runs' inputs that had changed, and `absent` the packages that
        the jobs had and the workflow's own machine had not.
        """
        return {"outdated": [], "absent": []} | read_record(self.work / "inputs.json")

    def save_input_status(self, outdated: Iterable[str], absent: Iterable[str] = ()) -> None:
        status = {"outdated": sorted(outdated), "absent": sorted(absent)}
        write_text(self.work / "inputs.json", json.dumps(status))

    @property
    def has_study(self) -> bool:
        """False for a folder of format version 1."""
        return (self.work / "study.json").is_file()

    def save_study(self) -> None:
        data = {"format_version": FORMAT_VERSION, "made_from": self.study.key}
        write_text(self.work / "study.json", json.dumps(data | self.study.as_data()))

    def check_format(self) -> None:
        """Refuse a folder that a later pwmf has written."""
        for path in (self.path / "provenance.json", self.work / "study.json"):
            if (version := read_record(path).get("format_version", 0)) > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has format version {version}, and this pwmf reads up to "
                    f"{FORMAT_VERSION}; upgrade pwmf, or give the study another name"
                )

    def noisy(self, case: Case) -> Path:
        return self.path / "noisy" / f"{case_name(case)}.tif"

    def restored(self, variant_name: str, case: Case, seed: int) -> Path:
        return self.path / "restored" / variant_name / f"{case_name(case)}_seed{seed}.tif"

    def restored_spellings(self, run: Run, series: Series, number: int) -> list[Path]:
        """Return the places where the picture of a series' variant may be, the usual one first."""
        names = (
            f"{variant_names(series, unsafe)[number]}/{case_name(run.case, unsafe)}"
            for unsafe in reversed(_SPELLINGS)
        )
        return [self.path / "restored" / f"{name}_seed{run.seed}.tif" for name in names]

    def case_named(self, name: str) -> Case:
        """Return the case that a file in noisy/ stands for, from its name without the suffix."""
        if name not in self._cases:
            raise InputError(_absent(self.study, "image and noise level", name, [*self._cases]))
        return self._cases[name]

    def run_named(self, name: str) -> Run:
        """Return the run that a file in restored/ stands for, from its name without the suffix."""
        if not (parts := re.fullmatch(r"(.+)/([^/]+/[^/]+)_seed(0|[1-9][0-9]*)", name)):
            raise InputError(f"{name!r} is not of the form LABEL/IMAGE/sigma10_p0.2_seed0")
        variant_name, case, seed = parts[1], self.case_named(parts[2]), int(parts[3])
        if variant_name not in self.variants:
            raise InputError(_absent(self.study, "method", variant_name, [*self.variants]))
        series, number = self.variants[variant_name]
        if case not in series.cases or seed not in series.seeds:
            raise InputError(f"{series.label} has no run on {case_name(case)} with seed {seed}")
        return Run(case, seed, series.variants[number])

    @cached_property
    def variants(self) -> dict[str, tuple[Series, int]]:
        """For each folder in restored/, its series and the number of its variant."""
        return {
            name: (series, number)
            for unsafe, series in product(_SPELLINGS, self.study.series)
            for number, name in enumerate(variant_names(series, unsafe))
        }

    @cached_property
    def _cases(self) -> dict[str, Case]:
        spelt = product(_SPELLINGS, self.study.seeds)
        return {case_name(case, unsafe): case for unsafe, case in spelt}


def read_record(path: Path) -> dict[str, Any]:
    """Return a JSON file's mapping, or an empty one if the file is missing or damaged."""
    try:
        return dict(json.loads(patiently(path.read_bytes)))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}


def case_name(case: Case, unsafe: re.Pattern[str] = _UNSAFE) -> str:
    """Return, for example, "camera/sigma10_p0.2_clipped". 10 and 10.0 have one name."""
    sigma, p = (repr(level).removesuffix(".0") for level in case.noise[:2])
    level = "_".join([f"sigma{sigma}", f"p{p}", *case.noise.options]).replace(" ", "-")
    return f"{_file_name(case.image.name, unsafe)}/{level}"


def variant_names(series: Series, unsafe: re.Pattern[str] = _UNSAFE) -> list[str]:
    """Return each variant's folder, such as "pwmf/sigma_m=8". The baseline's is the label alone."""
    label = _file_name(series.label, unsafe)
    grid = product([label], *(_value_names(*axis, unsafe) for axis in series.axes.items()))
    return [*map("/".join, grid), *[label] * series.has_baseline]


def _file_name(text: str, unsafe: re.Pattern[str]) -> str:
    """Return text as one part of a path. What could not stand there is written as in a URL."""
    name = unsafe.sub(lambda found: f"%{ord(found[0]):02X}", text)
    if len(name.encode()) <= _LONGEST_NAME_BYTES:
        return name
    return name.encode()[: _LONGEST_NAME_BYTES - 17].decode(errors="ignore") + f"~{digest(text)}"


def _value_names(parameter: str, values: list[Any], unsafe: re.Pattern[str]) -> list[str]:
    texts = [str(x).replace(" ", "") if isinstance(x, Multiple) else value_label(x) for x in values]
    counts = Counter(texts)  # the number 3 and the text "3" read alike
    distinct = (
        f"{text}~{digest(repr(value))[:6]}" if counts[text] > 1 else text
        for text, value in zip(texts, values, strict=True)
    )
    return [_file_name(f"{parameter}={text}", unsafe) for text in distinct]


def _absent(study: Study, kind: str, given: str, valid: list[str]) -> str:
    return f"study {study.name}: {unknown(kind, given, valid[:1000])}"[:1000]
