"""Where everything is in results/<study>/."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pwmf.core.atomic import write_text
from pwmf.core.errors import InputError, unknown
from pwmf.core.patience import patiently
from pwmf.core.sources import checksum, digest
from pwmf.filters.parameters import Multiple
from pwmf.study.results.inputs import PresentFiles
from pwmf.study.spec.model import Case, Run, Series, Study, Variant
from pwmf.study.spec.noise_level import MIXED
from pwmf.study.spec.values import Settings, interval_of, value_label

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
        """The study, with the settings that its searches have chosen so far."""
        data = json.loads(patiently((self.work / "study.json").read_bytes))
        study = Study.from_data(data)
        plan = read_record(self.work / "plan.json") if study.is_adaptive else {}
        is_planned = plan.get("study_key") == data.get("made_from")
        return study.with_choices(plan.get("choices", {})) if is_planned else study

    @cached_property
    def clean_checksums(self) -> dict[str, int]:
        return read_record(self.work / "images.json").get("files", {})

    @cached_property
    def present_files(self) -> PresentFiles:
        """The user's files as they are when first asked for."""
        return PresentFiles(self.study.folder or ".")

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

    def note_report_part(self, part: str) -> None:
        """Record which measurements the tables, the figures or the page were made from."""
        write_text(self.work / "reported" / part, checksum(self.path / "measurements.csv"))

    def outdated_report_parts(self) -> list[str]:
        """Return the parts that a later target, such as `collect`, has left behind."""
        now, notes = (
            checksum(self.path / "measurements.csv"),
            sorted(self.work.glob("reported/[!.]*")),
        )
        return [note.name for note in notes if note.read_text(encoding="utf-8") != now]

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

    def restored(self, series: Series, run: Run) -> Path:
        return self.restored_spellings(series, run)[0]

    def restored_spellings(self, series: Series, run: Run) -> list[Path]:
        """Return the places where the picture of a run may be, the usual one first."""
        names = (
            f"{variant_namer(series, unsafe)(run.variant.settings)}/{case_name(run.case, unsafe)}"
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
        if variant_name not in self._variants:
            raise InputError(_absent(self.study, "method", variant_name, [*self._variants]))
        for series, variant in self._variants[variant_name]:
            if case in series.cases and seed in series.seeds:
                return Run(case, seed, variant)
        raise InputError(f"{series.label} has no run on {case_name(case)} with seed {seed}")

    @cached_property
    def _variants(self) -> dict[str, list[tuple[Series, Variant]]]:
        """For each folder in restored/, the series that fill it."""
        found = defaultdict(list)
        for unsafe, series in product(_SPELLINGS, self.study.series):
            name_of = variant_namer(series, unsafe)
            for variant in series.variants:
                found[name_of(variant.settings)].append((series, variant))
        return dict(found)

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
    noise = case.noise
    if noise.model == MIXED:
        sigma, p = (repr(level).removesuffix(".0") for level in noise[:2])
        level = "_".join([f"sigma{sigma}", f"p{p}", *noise.options]).replace(" ", "-")
    else:
        numbers = (f"{name}={value_label(value)}" for name, value in noise.numbers.items())
        level = _file_name("_".join([noise.model, *numbers, *noise.options]), unsafe)
    return f"{_file_name(case.image.name, unsafe)}/{level}"


def variant_namer(series: Series, unsafe: re.Pattern[str] = _UNSAFE) -> Callable[[Settings], str]:
    """Return a function that gives a setting's folder, such as "pwmf/sigma_m=8".

    The baseline's folder is the label alone.
    """
    label = _file_name(series.label, unsafe)
    listed = {name: _value_texts(it) for name, it in series.axes.items() if not interval_of(it)}

    def part(name: str, value: Any) -> str:
        text = listed[name][repr(value)] if name in listed else _value_text(value)
        return _file_name(f"{name}={text}", unsafe)

    return lambda settings: "/".join(
        [label, *(part(name, settings[name]) for name in series.axes if name in settings)]
    )


def _file_name(text: str, unsafe: re.Pattern[str]) -> str:
    """Return text as one part of a path. What could not stand there is written as in a URL."""
    name = unsafe.sub(lambda found: f"%{ord(found[0]):02X}", text)
    if len(name.encode()) <= _LONGEST_NAME_BYTES:
        return name
    return name.encode()[: _LONGEST_NAME_BYTES - 17].decode(errors="ignore") + f"~{digest(text)}"


def _value_text(value: Any) -> str:
    return str(value).replace(" ", "") if isinstance(value, Multiple) else value_label(value)


def _value_texts(values: list[Any]) -> dict[str, str]:
    """Return a distinct text for each value, by its repr. The number 3 and "3" read alike."""
    texts = {repr(value): _value_text(value) for value in values}
    counts = Counter(texts.values())
    return {
        key: f"{text}~{digest(key)[:6]}" if counts[text] > 1 else text
        for key, text in texts.items()
    }


def _absent(study: Study, kind: str, given: str, valid: list[str]) -> str:
    return f"study {study.name}: {unknown(kind, given, valid[:1000])}"[:1000]
