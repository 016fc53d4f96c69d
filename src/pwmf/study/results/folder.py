"""Where everything is in results/<study>/."""

import json
import re
from collections import Counter
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pwmf.core.atomic import write_text
from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.study.spec.model import Case, Run, Series, Study, value_label

FORMAT_VERSION = 2

_UNSAFE = re.compile(r"[/\\{}\x00-\x1f]|^\.|%(?=[0-9A-F]{2})")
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
        return Study.from_data(json.loads((self.work / "study.json").read_bytes()))

    @cached_property
    def clean_checksums(self) -> dict[str, int]:
        return read_record(self.work / "images.json").get("files", {})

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

    def case_named(self, parts: Any) -> Case:
        """Undo `noisy`. `parts` has the wildcards image, sigma, p and options."""
        name = f"{parts.image}/sigma{parts.sigma}_p{parts.p}{parts.options}"
        if name not in self._cases:
            raise InputError(_absent(self.study, "image and noise level", name, [*self._cases]))
        return self._cases[name]

    def run_named(self, parts: Any) -> Run:
        """Undo `restored`. `parts` also has the wildcards label and seed."""
        case, variant_name, seed = self.case_named(parts), parts.label, int(parts.seed)
        if variant_name not in self.variants:
            raise InputError(_absent(self.study, "method", variant_name, [*self.variants]))
        series, number = self.variants[variant_name]
        if case not in series.cases or seed not in series.seeds:
            raise InputError(f"{series.label} has no run on {case_name(case)} with seed {seed}")
        return Run(case, seed, series.variants[number])

    @cached_property
    def variants(self) -> dict[str, tuple[Series, int]]:
        """For each folder in restored/, its series and the number of its variant."""
        numbered = ((s, enumerate(variant_names(s))) for s in self.study.series)
        return {name: (series, number) for series, names in numbered for number, name in names}

    @cached_property
    def _cases(self) -> dict[str, Case]:
        return {case_name(case): case for case in self.study.seeds}


def read_record(path: Path) -> dict[str, Any]:
    """Return a JSON file's mapping, or an empty one if the file is missing or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}


def case_name(case: Case) -> str:
    """Return, for example, "camera/sigma10_p0.2_clipped". 10 and 10.0 have one name."""
    sigma, p = (repr(level).removesuffix(".0") for level in case.noise[:2])
    level = "_".join([f"sigma{sigma}", f"p{p}", *case.noise.options]).replace(" ", "-")
    return f"{file_name(case.image.name)}/{level}"


def variant_names(series: Series) -> list[str]:
    """Return each variant's folder, such as "pwmf/sigma_m=8". The baseline's is the label alone."""
    label = file_name(series.label)
    grid = product([label], *(_value_names(*axis) for axis in series.axes.items()))
    return [*map("/".join, grid), *[label] * series.has_baseline]


def file_name(text: str) -> str:
    """Return text as one part of a path. What could not stand there is written as in a URL."""
    name = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", text)
    if len(name.encode()) <= _LONGEST_NAME_BYTES:
        return name
    return name.encode()[: _LONGEST_NAME_BYTES - 17].decode(errors="ignore") + f"~{digest(text)}"


def _value_names(parameter: str, values: list[Any]) -> list[str]:
    texts = [str(x).replace(" ", "") if isinstance(x, Multiple) else value_label(x) for x in values]
    counts = Counter(texts)  # the number 3 and the text "3" read alike
    return [
        file_name(f"{parameter}={text}" + f"~{digest(repr(value))[:6]}" * (counts[text] > 1))
        for text, value in zip(texts, values, strict=True)
    ]


def _absent(study: Study, kind: str, given: str, valid: list[str]) -> str:
    return f"study {study.name}: {unknown(kind, given, valid[:1000])}"[:1000]
