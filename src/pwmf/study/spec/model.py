"""What a study is. Everything that can change a run's numbers is part of the run's hash."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from itertools import product
from typing import Any, Literal, NamedTuple

from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.scores.registry import get_score
from pwmf.scores.score import Direction, Score
from pwmf.study.spec.denoisers import Denoiser
from pwmf.study.spec.noise_level import MIXED, Noise
from pwmf.study.spec.run_hash import hashes_of_runs, method_setting_hash
from pwmf.study.spec.stored import as_json_data, as_plain, from_plain, stored_as
from pwmf.study.spec.values import (
    Settings,
    interval_of,
    read_settings,
    read_values,
    settings_label,
)

BUILT_IN = ("paper", "paper-full", "demo") if find_spec("pwmf.paper") else ()
RESERVED_NAMES = ("paper", "paper-full", "demo", "reference")

FEWEST_HELD_OUT_IMAGES = 4
"""Two or three images alone would give very wide intervals."""
ROUND_SIZE = 10
"""A search chooses this many settings at a time, whatever the number of cores."""
QUOTED_MARK = " (quoted)"
"""Follows the name of a quoted method wherever it is shown."""
SHOWN_CASES = 6
DETAIL_SIDE, MAX_DETAILS = 64, 6
MAX_LEVELS = 12
"""At most so many noise levels are drawn in a figure, or timed for the table `cost`."""
MAX_KEPT_CASES = 500
MAX_KEPT_BYTES = 2 * 10**9


@stored_as(
    "name path checksum pixels border crop reader colour set split noisy_path noisy_checksum "
    "found_at repeats given_range data_range has_other_exposure scoring known_as"
)
@dataclass(frozen=True)
class Image:
    """A clean image."""

    name: str
    path: str | None
    """None for an image that the catalogue finds or downloads."""
    checksum: str
    pixels: int
    """The number of its values, which sizes jobs. A file in a colour study counts as RGB."""
    border: int = 0
    crop: int | None = None
    reader: str = "1"
    """The version of the code that turns the file into pixels."""
    colour: bool = False
    """Whether its channels are kept."""
    set: str = field(default="", compare=False)
    """The standard set or the glob that it came with, if any."""
    split: str = field(default="test", compare=False)
    """For an image of `tune_on`, this is "tune" instead."""
    noisy_path: str | None = None
    """The file of its real noisy version, if it has one."""
    noisy_checksum: str | None = None
    found_at: list[str] = field(default_factory=list, compare=False)
    """The user's files that hold it, as the study names them, with no link followed."""
    repeats: list[list[str]] = field(default_factory=list, compare=False)
    """If it has several noisy versions, the path and the checksum of each. They count as seeds."""
    given_range: float | None = None
    """The distance from black to white in its file, if the study gives that."""
    data_range: float | None = field(default=None, compare=False)
    """The one that it is read with. Earlier formats did not record it."""
    has_other_exposure: bool = field(default=False, compare=False)
    """Whether its noisy version differs from it much in gain or in offset."""
    scoring: str = ""
    """What is done to a result before it is scored: some of "clip round luma"."""
    known_as: list[str] = field(default_factory=list, compare=False)
    """If a user's file is a copy of a test image that pwmf knows, that image's names."""

    @property
    def scene(self) -> str:
        """Pairs that have one truth are repeats of one scene, even under several names."""
        return self.checksum if self.noisy_path else self.name

    @property
    def shots(self) -> list[list[str]]:
        """The path and the checksum of each of its real noisy versions."""
        return (
            self.repeats or [[self.noisy_path, str(self.noisy_checksum)]] if self.noisy_path else []
        )

    @cached_property
    def hash(self) -> str:
        # A field counts only where it is used, so that adding one changes no stored hash.
        later = [self.reader] if self.reader != "1" else []
        later += ["colour"] if self.colour else []
        later += [self.noisy_checksum] if self.noisy_checksum else []
        later += [repr(float(self.given_range))] if self.given_range else []
        return digest(self.checksum, self.crop, *later)


@dataclass(frozen=True)
class Case:
    """An image at a noise level."""

    image: Image
    noise: Noise

    @cached_property
    def hash(self) -> str:
        # The plainest noise has the shortest hash, which stored runs rely on.
        noise = self.noise[:4] if self.noise == Noise(*self.noise[:4]) else self.noise.identity
        version = [self.noise.version] if self.noise.version else []
        version += [self.image.scoring] if self.image.scoring else []
        return digest(self.image.name, self.image.hash, self.image.border, *noise, *version)

    @cached_property
    def name_hash(self) -> str:
        """Like `key`, but the same for any image of this name and any version of the noise."""
        return digest(self.image.name, *self.noise.identity)

    def noise_seed(self, repetition: int) -> int:
        """Return the seed of the noise, which depends on nothing else in the study."""
        noise = self.noise
        level = noise[:2] if noise.model == MIXED else (noise.model, noise.settings)
        return int(digest(self.image.name, *level, repetition), 16)


@stored_as("name folder better depends")
@dataclass(frozen=True)
class OwnScore:
    """A user's function as a score."""

    name: str
    """Its `module:function`."""
    folder: str
    better: Direction | None = None
    depends: list[str] = field(default_factory=list)

    @property
    def column(self) -> str:
        return self.name.partition(":")[2]


@dataclass(frozen=True)
class MethodSetting:
    """A denoiser with one choice of its parameters."""

    denoiser: Denoiser
    settings: dict[str, Any]

    @cached_property
    def hash(self) -> str:
        """The choice and then the version, so that a new version can be told from a new choice."""
        setting = setting_hash(self.denoiser.name_in_hashes, self.settings, self.denoiser.blind)
        return method_setting_hash(setting, self.denoiser.hash)

    @property
    def label(self) -> str:
        return settings_label(self.settings)


def setting_hash(name: str, settings: Settings, blind: bool) -> str:
    values = {
        key: as_plain(value) if isinstance(value, Multiple) else value
        for key, value in settings.items()
    }
    return digest(name, values, blind)


class Run(NamedTuple):
    """One method on one noisy image."""

    case: Case
    seed: int
    method_setting: MethodSetting

    @property
    def hash(self) -> str:
        """The text of its `RunHash`."""
        return next(hashes_of_runs(self.case.hash, self.seed, [self.method_setting.hash]))

    def __str__(self) -> str:
        denoiser, settings = self.method_setting.denoiser, self.method_setting.label
        return (
            f"image {self.case.image.name}, {self.case.noise.label}, seed {self.seed}, "
            f"method {denoiser.name} ({settings}{', blind' if denoiser.blind else ''})"
        )


@stored_as("label denoiser parameters cases seeds role size chosen part ablation ablated")
@dataclass(frozen=True)
class RunGroup:
    """Some settings of one method, each on every case with every seed.

    An entry of a study's methods is one run group, or several with one label if its cases differ in
    their seeds, in being blind or in their settings.
    """

    label: str
    denoiser: Denoiser
    parameters: dict[str, list[Any]]
    """The values of each parameter, as the entry gives them."""
    cases: tuple[Case, ...]
    seeds: tuple[int, ...]
    role: Literal["grid", "defaults", "trials", "winner"] = "grid"
    """Which settings it runs: all combinations, the defaults, a round of a search, or the best."""
    size: int = 0
    """For trials and a winner, the number of settings that earlier runs are to choose."""
    chosen: list[Settings] | None = None
    """Those settings, once they are known. They are no part of the study's hash."""
    part: range | None = None
    """For a job's share of a run group, the numbers of the runs that it is limited to."""
    ablation: str = ""
    """For a row of an ablation, the label of the entry that all its rows come from."""
    ablated: tuple[str, ...] = ()
    """The parameters in which those rows differ."""

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The parameters that are swept or searched."""
        parameters = self.parameters.items()
        return {
            name: values for name, values in parameters if len(values) > 1 or interval_of(values)
        }

    @property
    def is_searched(self) -> bool:
        return any(map(interval_of, self.parameters.values()))

    @property
    def is_undecided(self) -> bool:
        return bool(self.size) and self.chosen is None

    @property
    def has_defaults(self) -> bool:
        """Whether its last setting has the defaults, to measure the gain of tuning against."""
        is_built_in_sweep = bool(self.axes) and not self.denoiser.is_users
        return self.role == "defaults" or (self.role == "grid" and is_built_in_sweep)

    @property
    def setting_count(self) -> int:
        """The number of its method settings, without the defaults."""
        if self.role == "grid":
            return math.prod(map(len, self.axes.values()))
        return self.size if self.chosen is None else len(self.chosen)

    @property
    def default_settings(self) -> Settings:
        """A row of an ablation keeps its own values. A user's function keeps all fixed ones."""
        fixed = {
            name: values[0] for name, values in self.parameters.items() if name not in self.axes
        }
        return fixed if self.denoiser.is_users else {name: fixed[name] for name in self.ablated}

    @cached_property
    def method_settings(self) -> list[MethodSetting]:
        """Its settings, and then any defaults. In a grid the last parameter changes fastest."""
        grid = product(*self.parameters.values()) if self.role == "grid" else ()
        settings = self.chosen or [
            dict(zip(self.parameters, values, strict=True)) for values in grid
        ]
        defaults = [self.default_settings] if self.has_defaults else []
        return [MethodSetting(self.denoiser, setting) for setting in (*settings, *defaults)]

    def has_level(self, noise: Noise) -> bool:
        return any(case.noise == noise for case in self.cases)

    @property
    def numbers(self) -> range:
        """The numbers of its runs. Runs that share a noisy image have consecutive ones."""
        whole = range(len(self.cases) * len(self.seeds) * (self.setting_count + self.has_defaults))
        return whole if self.part is None else whole[self.part.start : self.part.stop]

    def share(self, cases: Iterable[int], part: range | None) -> "RunGroup":
        """Return the group on some of its cases, limited to some of its runs there."""
        share = replace(self, cases=tuple(self.cases[number] for number in cases), part=part)
        vars(share)["method_settings"] = (
            self.method_settings
        )  # whose hashes take long to compute again
        return share

    def draws(self) -> list[tuple[Case, int, slice]]:
        """Return each noisy image as its case and seed, with the method settings that run on it."""
        numbers, count, found = self.numbers, len(self.method_settings), []
        for draw in range(numbers.start // count, -(-numbers.stop // count)) if count else ():
            case, seed = divmod(draw, len(self.seeds))
            method_settings = slice(
                max(numbers.start - draw * count, 0), numbers.stop - draw * count
            )
            found.append((self.cases[case], self.seeds[seed], method_settings))
        return found

    @property
    def cases_with_runs(self) -> tuple[Case, ...]:
        numbers = self.numbers
        per_case = len(self.seeds) * (self.setting_count + self.has_defaults)
        return (
            self.cases[numbers.start // per_case : -(-numbers.stop // per_case)] if per_case else ()
        )

    def runs(self) -> Iterator[Run]:
        for case, seed, method_settings in self.draws():
            yield from (
                Run(case, seed, method_setting)
                for method_setting in self.method_settings[method_settings]
            )

    def run_hashes(self) -> Iterator[str]:
        """Yield the keys of `runs`, much faster than they would."""
        method_setting_hashes = [method_setting.hash for method_setting in self.method_settings]
        for case, seed, method_settings in self.draws():
            yield from hashes_of_runs(case.hash, seed, method_setting_hashes[method_settings])

    def __len__(self) -> int:
        return len(self.numbers)


@stored_as(
    "name series scores shown description holdout notices batch_size keep_noisy own_scores "
    "objective_name folder latex_labels quoted details recheck cautions "
    "shows_time marks_second_best shows_spread"
)
@dataclass(frozen=True)
class Study:
    """An experiment, expanded and checked."""

    name: str
    run_groups: tuple[RunGroup, ...]
    scores: tuple[str, ...]
    """The names of its built-in scores."""
    shown: tuple[Case, ...]
    """The cases whose pictures are in the report, at `shown_seed`."""
    description: dict[str, Any]
    """The effective settings, as plain data."""
    holdout: str | None = None
    """The column, "image" or "seed", whose values choose parameters and score them in turn."""
    notices: tuple[str, ...] = ()
    batch_size: int | None = None
    keep_noisy: bool | None = None
    own_scores: tuple[OwnScore, ...] = ()
    objective_name: str = "psnr"
    folder: str | None = None
    """That of the study file, if the study runs any code of the user's."""
    latex_labels: dict[str, str] = field(default_factory=dict)
    quoted: list[dict[str, Any]] = field(default_factory=list)
    """Other papers' numbers. Each has its label, image_set, level, scores and source."""
    details: list[dict[str, Any]] = field(default_factory=list)
    """The regions to enlarge. Each has the hash of its case, and its top, left and side."""
    recheck: bool = True
    """Whether a stored run of the user's code is repeated when the study's folder has changed."""
    cautions: tuple[str, ...] = ()
    """What is amiss with its images, and must stand beside every result."""
    shows_time: bool = True
    """This and the next two are the keys of `table`."""
    marks_second_best: bool = False
    shows_spread: bool = False

    @cached_property
    def all_scores(self) -> list[Score]:
        own = (Score(score.column, score.column, score.better) for score in self.own_scores)
        return [*map(get_score, self.scores), *own]

    @property
    def objective(self) -> Score:
        """The score by which settings are chosen and methods are ranked."""
        return next(score for score in self.all_scores if score.name == self.objective_name)

    @cached_property
    def methods(self) -> dict[str, RunGroup]:
        """For each label, the first of its run groups, which all have the same parameters."""
        found: dict[str, RunGroup] = {}
        for run_group in self.run_groups:
            found.setdefault(run_group.label, run_group)
        return found

    @cached_property
    def settings(self) -> dict[str, list[Settings]]:
        """For each label, the distinct settings that its run groups run, without the defaults."""
        found: dict[str, dict[str, Settings]] = {label: {} for label in self.methods}
        for run_group in self.run_groups:
            method_settings = run_group.method_settings[: run_group.setting_count]
            found[run_group.label] |= {
                repr(method_setting.settings): method_setting.settings
                for method_setting in method_settings
            }
        return {label: list(distinct.values()) for label, distinct in found.items()}

    def trials(self, label: str, noise: Noise) -> list[Settings]:
        """Return the settings that a search has chosen at a noise level so far, in order."""
        rounds = (
            run_group
            for run_group in self.run_groups
            if run_group.role == "trials" and run_group.label == label
        )
        return [
            setting
            for trials in rounds
            if trials.cases[0].noise == noise
            for setting in trials.chosen or ()
        ]

    @cached_property
    def set_names(self) -> dict[str, str]:
        """What reports call each set of test images. Those that came with no set are one too."""
        sets = dict.fromkeys(image.set for image in self.images if image.split == "test")
        return {name: name or ("others" if len(sets) > 1 else "all") for name in sets}

    @cached_property
    def has_tuning_images(self) -> bool:
        return any(image.split == "tune" for image in self.images)

    @property
    def is_adaptive(self) -> bool:
        """Whether the settings of some runs depend on the scores of others."""
        return any(run_group.size for run_group in self.run_groups)

    def with_choices(self, choices: Mapping[str, list[Settings]]) -> "Study":
        """Return the study with chosen settings, which are JSON data by the run group's number."""
        run_groups = list(self.run_groups)
        for number, chosen in choices.items():
            run_groups[int(number)] = replace(
                run_groups[int(number)], chosen=[*map(read_settings, chosen)]
            )
        return replace(self, run_groups=tuple(run_groups)) if choices else self

    @cached_property
    def shown_seed(self) -> int:
        """The first of the seeds that the most run groups have."""
        return Counter(
            seed for run_group in self.run_groups for seed in run_group.seeds
        ).most_common(1)[0][0]

    def seed_shown_of(self, case: Case) -> int:
        return (
            self.shown_seed
            if self.shown_seed in self.seeds_by_case[case]
            else self.seeds_by_case[case][0]
        )

    @cached_property
    def seeds_by_case(self) -> dict[Case, tuple[int, ...]]:
        """Every case, with all the seeds that any run group has on it, in rising order."""
        found: dict[Case, tuple[int, ...]] = {}
        for run_group in self.run_groups:
            for case in run_group.cases:
                found[case] = tuple(sorted({*found.get(case, ()), *run_group.seeds}))
        return found

    @cached_property
    def images(self) -> list[Image]:
        return list(dict.fromkeys(case.image for case in self.seeds_by_case))

    @cached_property
    def has_noisy_files(self) -> bool:
        """Whether jobs read the noisy images from files. If not, they draw the same pixels."""
        if self.keep_noisy is not None:
            return self.keep_noisy
        size = sum(4 * case.image.pixels * len(seeds) for case, seeds in self.seeds_by_case.items())
        return len(self.seeds_by_case) <= MAX_KEPT_CASES and size <= MAX_KEPT_BYTES

    @cached_property
    def hash(self) -> str:
        return digest(self.as_data())

    def as_data(self) -> dict[str, Any]:
        """Return the study as JSON data. Images and cases are listed once, and then numbered."""
        images = {image: number for number, image in enumerate(self.images)}
        cases = {case: number for number, case in enumerate(self.seeds_by_case)}
        data = as_plain(self) | {
            "images": self.images,
            "cases": [(images[case.image], *case.noise) for case in cases],
            "series": [
                as_plain(run_group)
                | {"denoiser": run_group.denoiser.as_data(), "chosen": None}
                | {"cases": [cases[case] for case in run_group.cases]}
                for run_group in self.run_groups
            ],
            "shown": [cases[case] for case in self.shown],
        }
        return as_json_data(data)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Study":
        """Undo `as_data`."""
        images = [from_plain(Image, image) for image in data["images"]]
        cases = [Case(images[image], Noise.from_data(noise)) for image, *noise in data["cases"]]
        run_groups = (
            RunGroup(
                group["label"],
                Denoiser.from_data(group["denoiser"]),
                {name: read_values(values) for name, values in group["parameters"].items()},
                tuple(cases[number] for number in group["cases"]),
                tuple(group["seeds"]),
                group.get("role", "grid"),
                group.get("size", 0),
                ablation=group.get("ablation", ""),
                ablated=tuple(group.get("ablated", ())),
            )
            for group in data["series"]
        )
        own_scores = (from_plain(OwnScore, score) for score in data.get("own_scores", ()))
        given = {"series": tuple(run_groups), "shown": tuple(cases[n] for n in data["shown"])}
        tuples = {"scores": tuple(data["scores"]), "notices": tuple(data["notices"])}
        return from_plain(cls, data | given | tuples | {"own_scores": tuple(own_scores)})


def shown_cases(cases: list[Case], run_groups: list[RunGroup]) -> tuple[Case, ...]:
    """Return each set's first images at its first noise levels, which appending seldom changes."""
    measured = {case.hash for run_group in run_groups for case in run_group.cases}
    cases = [case for case in cases if case.hash in measured and case.image.split == "test"]
    places: dict[tuple[str, type], dict[Image | Noise, int]] = {}

    def place(item: Image | Noise, image_set: str) -> int:
        before = places.setdefault((image_set, type(item)), {})
        return before.setdefault(item, len(before))

    ranks = {
        case: max(place(case.image, case.image.set), place(case.noise, case.image.set))
        for case in cases
    }
    count = max(SHOWN_CASES, len({case.image.set for case in cases}))
    kept = sorted(cases, key=ranks.__getitem__)[:count]
    return tuple(case for case in cases if case in kept)
