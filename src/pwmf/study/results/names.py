"""What images, noise levels, settings and runs are called in the paths of a results folder."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.study.spec.model import Case, Run, RunGroup
from pwmf.study.spec.noise_level import MIXED, Noise
from pwmf.study.spec.values import Settings, interval_of, value_label

BEST = "best"
"""Stands in a path for the setting that the leaderboard judges."""

UNSAFE = re.compile(r'[/\\{}:*?"<>|\x00-\x1f]|^\.|%(?=[0-9A-F]{2})')
SPELLINGS = (re.compile(r"[/\\{}\x00-\x1f]|^\.|%(?=[0-9A-F]{2})"), UNSAFE)
"""What is escaped in a name. Names in which only the first of these is are valid targets too."""
_LONGEST_NAME_BYTES = 160
_RUN_NAME = re.compile(r"(.+)/([^/]+/[^/]+)_seed(0|[1-9][0-9]*)\.tif", re.S)


class RunName(NamedTuple):
    """A run as people know it, which is also the place of its image in restored/."""

    method_setting: str
    """The label, and a folder for each swept parameter, as in "pwmf/sigma_m=8"."""
    case: str
    """The image and the noise level, as in "camera/sigma10_p0.2"."""
    seed: int

    @classmethod
    def of(cls, run_group: RunGroup, run: Run, unsafe: re.Pattern[str] = UNSAFE) -> "RunName":
        method_setting = setting_namer(run_group, unsafe)(run.method_setting.settings)
        return cls(method_setting, case_name(run.case, unsafe), run.seed)

    @classmethod
    def parse(cls, file: str) -> "RunName":
        """Undo `file`."""
        if not (parts := _RUN_NAME.fullmatch(file)):
            raise InputError(f"{file!r} is not of the form LABEL/IMAGE/sigma10_p0.2_seed0.tif")
        return cls(parts[1], parts[2], int(parts[3]))

    @classmethod
    def of_target(cls, target: str) -> "RunName":
        """Undo `target`."""
        return cls.parse(target.split("/", 3)[-1])

    def __str__(self) -> str:
        return f"{self.method_setting}/{self.case}_seed{self.seed}"

    @property
    def file(self) -> str:
        return f"{self}.tif"

    def target(self, study: str) -> str:
        """Return what the column `restored` holds."""
        return f"results/{study}/restored/{self}.tif"

    @property
    def method(self) -> str:
        return self.method_setting.partition("/")[0]

    @property
    def image(self) -> str:
        return self.case.partition("/")[0]

    @property
    def level(self) -> str:
        return self.case.partition("/")[2]

    @property
    def is_best(self) -> bool:
        return self.method_setting.partition("/")[2] == BEST


def level_name(noise: Noise, unsafe: re.Pattern[str] = UNSAFE) -> str:
    """Return, for example, "sigma10_p0.2_clipped". 10 and 10.0 have one name."""
    if noise.model == MIXED:
        sigma, p = (repr(level).removesuffix(".0") for level in noise[:2])
        return "_".join([f"sigma{sigma}", f"p{p}", *noise.options]).replace(" ", "-")
    numbers = (f"{name}={value_label(value)}" for name, value in noise.numbers.items())
    return file_name("_".join([noise.model, *numbers, *noise.options]), unsafe)


def case_name(case: Case, unsafe: re.Pattern[str] = UNSAFE) -> str:
    return f"{file_name(case.image.name, unsafe)}/{level_name(case.noise, unsafe)}"


def setting_namer(
    run_group: RunGroup, unsafe: re.Pattern[str] = UNSAFE
) -> Callable[[Settings], str]:
    """Return a function that gives a setting's folder, such as "pwmf/sigma_m=8".

    The defaults' folder is the label alone.
    """
    label = file_name(run_group.label, unsafe)
    listed = {
        name: _value_texts(values)
        for name, values in run_group.axes.items()
        if not interval_of(values)
    }

    def part(name: str, value: Any) -> str:
        text = listed[name][repr(value)] if name in listed else _value_text(value)
        return file_name(f"{name}={text}", unsafe)

    return lambda settings: "/".join(
        [label, *(part(name, settings[name]) for name in run_group.axes if name in settings)]
    )


def score_folders(labels: list[str]) -> dict[str, str]:
    """Return each label's folder in scores/. Its name is one that any cluster can be given."""
    plain = {
        label: re.sub(r"[^\w.+-]+", "_", re.sub(r"^[^\w+-]+|[^\w.+-]+$", "", label)) or "method"
        for label in labels
    }
    taken, folders = {label for label in labels if plain[label] == label}, {}
    for label, wanted in plain.items():
        name, number = wanted, 1
        while name != label and name in taken:
            name = f"{wanted}_{(number := number + 1)}"
        taken.add(name)
        folders[label] = file_name(name)
    return folders


def file_name(text: str, unsafe: re.Pattern[str] = UNSAFE) -> str:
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
