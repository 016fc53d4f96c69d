"""What a study is. Everything that can change a run's numbers is part of the run's key."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from pwmf.core.sources import digest
from pwmf.filters.parameters import Multiple
from pwmf.study.spec.programs import filled

RESERVED_NAMES = ("paper", "paper-full", "demo", "reference")

SCORING = "the code that draws noise and scores"
RANDOM_NUMBERS = "NumPy's random numbers"

SHOWN_CASES = 6
MAX_KEPT_CASES = 500
MAX_KEPT_BYTES = 2 * 10**9


def value_label(value: Any) -> str:
    """Write a parameter's value as a study file would."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def is_ordered(values: list[Any]) -> bool:
    """Whether an axis is all numbers or all multiples, and not a list of alternatives."""
    kinds = {type(value) for value in values}
    return kinds <= {int, float} or kinds == {Multiple}


def as_plain(instance: Any) -> dict[str, Any]:
    """Return a dataclass's fields, for `json.dumps`."""
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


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

    @cached_property
    def key(self) -> str:
        return digest(
            self.checksum,
            self.crop,
            *[self.reader] * (self.reader != "1"),
            *["colour"] * self.colour,
        )


class Noise(NamedTuple):
    """A noise level."""

    sigma: float
    p: float
    clip: bool = False
    round: bool = False
    impulses: str = "uniform"
    whole_pixels: bool = False

    @property
    def options(self) -> list[str]:
        """How it differs from the paper's noise, in words."""
        words = [self.impulses] * (self.impulses != "uniform") + ["whole pixels"] * int(
            self.whole_pixels
        )
        return words + ["clipped"] * int(self.clip) + ["rounded"] * int(self.round)

    @property
    def label(self) -> str:
        return ", ".join([f"sigma {self.sigma:g}", f"p {self.p:g}", *self.options])


@dataclass(frozen=True)
class Case:
    """An image at a noise level."""

    image: Image
    noise: Noise

    @cached_property
    def key(self) -> str:
        # Noise of the kind that format version 1 had keeps the key that it had there.
        noise = self.noise[:4] if self.noise == Noise(*self.noise[:4]) else self.noise
        return digest(self.image.name, self.image.key, self.image.border, *noise)

    @cached_property
    def name_key(self) -> str:
        """Like `key`, but the same for any image of this name."""
        return digest(self.image.name, *self.noise)

    def noise_seed(self, repetition: int) -> int:
        """Return the seed of the noise, which depends on nothing else in the study."""
        return int(digest(self.image.name, self.noise.sigma, self.noise.p, repetition), 16)


@dataclass(frozen=True)
class Denoiser:
    """A built-in method, a user's function or an outside program, in one version."""

    name: str
    version: str = ""
    causes: dict[str, str] = field(default_factory=dict)
    """All that its measurements depend on, such as "its code", each with a fingerprint."""
    blind: bool = False
    folder: str | None = None
    """For a user's own, the folder of the study file."""
    depends: list[str] = field(default_factory=list)
    """For a user's own, the data files that it reads."""
    command: list[str] = field(default_factory=list)
    """For an outside program, its arguments, with placeholders."""
    is_observed: bool = False
    """Whether each run is stored with what it read, beside `causes`. That is so for a user's own
    from format version 3."""
    earlier: "Denoiser | None" = None
    """The same method as format version 2 keyed it, if runs of that format are still right."""
    swept_files: dict[str, str] = field(default_factory=dict)
    """In format version 2, the files that a command names through a parameter."""
    format: str = "tif"
    timeout: float | None = None
    resources: dict[str, Any] = field(default_factory=dict)
    """What each of its jobs asks for. It changes no key."""

    @cached_property
    def key(self) -> str:
        return digest(self.causes)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Denoiser":
        given = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        given["earlier"] = cls.from_data(data["earlier"]) if data.get("earlier") else None
        return cls(**given)

    @property
    def is_users(self) -> bool:
        return self.folder is not None

    @property
    def kind(self) -> str:
        """What the names of its jobs start with."""
        return "observed" if self.is_observed else "own" if self.is_users else self.name

    @property
    def noise_causes(self) -> list[str | None]:
        """Those of the causes that the noisy images depend on too."""
        return [self.causes.get(cause) for cause in (SCORING, RANDOM_NUMBERS)]


@dataclass(frozen=True)
class Variant:
    """A denoiser with one choice of its parameters."""

    denoiser: Denoiser
    settings: dict[str, Any]

    @cached_property
    def key(self) -> str:
        """The choice and then the version, so that a new version can be told from a new choice."""
        name = "" if self.denoiser.command else self.denoiser.name  # a program may be relabelled
        name = name if self.denoiser.is_observed else name.rpartition(":")[2]
        values = {
            key: vars(x) if isinstance(x, Multiple) else x for key, x in self.settings.items()
        }
        code = self.denoiser.key
        if self.denoiser.swept_files:
            text = " ".join(filled(word, self.settings) for word in self.denoiser.command)
            files = self.denoiser.swept_files.items()
            code = digest(
                code, [it for it in files if it[0].removesuffix(".m").removesuffix(".py") in text]
            )
        return f"{digest(name, values, self.denoiser.blind)}.{code}"

    @property
    def label(self) -> str:
        return ", ".join(f"{n}={value_label(x)}" for n, x in self.settings.items()) or "default"


class Run(NamedTuple):
    """One method on one noisy image."""

    case: Case
    seed: int
    variant: Variant

    @property
    def key(self) -> str:
        return f"{self.case.key}-{self.seed}-{self.variant.key}"

    def __str__(self) -> str:
        denoiser = self.variant.denoiser
        return (
            f"image {self.case.image.name}, {self.case.noise.label}, seed {self.seed}, "
            f"method {denoiser.name} ({self.variant.label}{', blind' * denoiser.blind})"
        )


@dataclass(frozen=True)
class Series:
    """One entry of a study's methods: every variant on every case with every seed."""

    label: str
    denoiser: Denoiser
    parameters: dict[str, list[Any]]
    cases: tuple[Case, ...]
    seeds: tuple[int, ...]

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The parameters that are swept."""
        return {name: values for name, values in self.parameters.items() if len(values) > 1}

    @property
    def has_baseline(self) -> bool:
        """Whether the method's own rule is run too, to measure a sweep's gain against."""
        return bool(self.axes) and not self.denoiser.is_users

    @property
    def grid_size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def variants(self) -> list[Variant]:
        """The grid of parameters, the last changing fastest; then the baseline, if any."""
        choices = product(*self.parameters.values())
        grid = [Variant(self.denoiser, dict(zip(self.parameters, c, strict=True))) for c in choices]
        return grid + [Variant(self.denoiser, {})] * self.has_baseline

    def run(self, number: int) -> Run:
        """Return one run. Runs that share a noisy image have consecutive numbers."""
        draw, variant = divmod(number, len(self.variants))
        case, seed = divmod(draw, len(self.seeds))
        return Run(self.cases[case], self.seeds[seed], self.variants[variant])

    def run_keys(self) -> Iterator[str]:
        """Yield the keys of all runs, by number."""
        endings = [variant.key for variant in self.variants]
        for case, seed in product(self.cases, self.seeds):
            yield from map(f"{case.key}-{seed}-".__add__, endings)

    def run_with_key(self, key: str) -> Run | None:
        case_key, seed, variant_key = key.split("-")
        cases = (case for case in self.cases if case.key == case_key and int(seed) in self.seeds)
        runs = (Run(c, int(seed), v) for c in cases for v in self.variants if v.key == variant_key)
        return next(runs, None)

    def __len__(self) -> int:
        return len(self.cases) * len(self.seeds) * (self.grid_size + self.has_baseline)


@dataclass(frozen=True)
class Study:
    """An experiment, expanded and checked."""

    name: str
    series: tuple[Series, ...]
    scores: tuple[str, ...]
    shown: tuple[Case, ...]
    """The cases whose pictures are in the report, at `shown_seed`."""
    description: dict[str, Any]
    """The effective settings, as plain data."""
    holdout: str | None = None
    """The column, "image" or "seed", whose values choose parameters and score them in turn."""
    notices: tuple[str, ...] = ()
    batch_size: int | None = None
    keep_noisy: bool | None = None
    format1_codes: dict[str, str] = field(default_factory=dict)
    """For code keys of format version 1, the key of the denoiser that has taken their runs over."""

    @cached_property
    def shown_seed(self) -> int:
        """The first of the seeds that the most series have."""
        return Counter(seed for series in self.series for seed in series.seeds).most_common(1)[0][0]

    @cached_property
    def seeds(self) -> dict[Case, tuple[int, ...]]:
        """Every case, with all the seeds that any series has on it, in rising order."""
        found: dict[Case, tuple[int, ...]] = {}
        for series in self.series:
            for case in series.cases:
                found[case] = tuple(sorted({*found.get(case, ()), *series.seeds}))
        return found

    @cached_property
    def images(self) -> list[Image]:
        return list(dict.fromkeys(case.image for case in self.seeds))

    @cached_property
    def has_noisy_files(self) -> bool:
        """Whether jobs read the noisy images from files. If not, they draw the same pixels."""
        if self.keep_noisy is not None:
            return self.keep_noisy
        size = sum(4 * case.image.pixels * len(seeds) for case, seeds in self.seeds.items())
        return len(self.seeds) <= MAX_KEPT_CASES and size <= MAX_KEPT_BYTES

    @cached_property
    def key(self) -> str:
        return digest(self.as_data())

    def as_data(self) -> dict[str, Any]:
        """Return the study as JSON data. Images and cases are listed once, and then numbered."""
        images = {image: number for number, image in enumerate(self.images)}
        cases = {case: number for number, case in enumerate(self.seeds)}
        data = as_plain(self) | {
            "images": self.images,
            "cases": [(images[case.image], *case.noise) for case in cases],
            "series": [as_plain(s) | {"cases": [cases[c] for c in s.cases]} for s in self.series],
            "shown": [cases[case] for case in self.shown],
            "batch_size": None,
        }
        return json.loads(json.dumps(data, default=as_plain))

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Study":
        """Undo `as_data`."""
        images = [Image(**each) for each in data["images"]]
        cases = [Case(images[image], Noise(*noise)) for image, *noise in data["cases"]]
        series = (
            Series(
                each["label"],
                Denoiser.from_data(each["denoiser"]),
                {name: read_values(values) for name, values in each["parameters"].items()},
                tuple(cases[number] for number in each["cases"]),
                tuple(each["seeds"]),
            )
            for each in data["series"]
        )
        given = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        given |= {"series": tuple(series), "shown": tuple(cases[n] for n in data["shown"])}
        given |= {"scores": tuple(data["scores"]), "notices": tuple(data["notices"])}
        return cls(**given)


def read_values(values: list[Any]) -> list[Any]:
    """Return a parameter's values from their JSON form."""
    return [Multiple(**value) if isinstance(value, dict) else value for value in values]


def shown_cases(cases: list[Case], series: list[Series], levels: int) -> tuple[Case, ...]:
    """The first images at the first noise levels, so that appending to a study changes few."""
    measured = {case.key for each in series for case in each.cases}
    ranked = sorted(range(len(cases)), key=lambda n: (max(divmod(n, levels)), n))
    return tuple(
        cases[n] for n in sorted([n for n in ranked if cases[n].key in measured][:SHOWN_CASES])
    )
