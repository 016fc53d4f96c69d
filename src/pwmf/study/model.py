"""What a study is. Everything that can change a run's numbers is part of the run's key."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

FORMAT_VERSION = 1
"""Of study files and of results folders."""

SCORES = ("psnr", "ssim", "ds")


def digest(*parts: Any) -> str:
    """Hash plain data, the same way on every machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def value_label(value: Any) -> str:
    """Write a parameter's value as a study file would."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def noise_label(sigma: float, p: float, clip: bool = False, round: bool = False) -> str:
    """Name a noise level."""
    return f"sigma {sigma:g}, p {p:g}" + ", clipped" * int(clip) + ", rounded" * int(round)


@dataclass(frozen=True)
class Image:
    """A clean image."""

    name: str
    path: str | None
    """None for one of the paper's images, which the catalogue finds."""
    checksum: str
    pixels: int
    border: int = 0
    crop: int | None = None

    @cached_property
    def key(self) -> str:
        return digest(self.checksum, self.crop)


@dataclass(frozen=True)
class Case:
    """An image at a noise level."""

    image: Image
    sigma: float
    p: float
    clip: bool = False
    round: bool = False

    @cached_property
    def key(self) -> str:
        noise = float(self.sigma), float(self.p), self.clip, self.round
        return digest(self.image.name, self.image.key, self.image.border, *noise)

    def noise_seed(self, repetition: int) -> int:
        """Return the seed of the noise, which depends on nothing else in the study."""
        return int(digest(self.image.name, float(self.sigma), float(self.p), repetition), 16)

    @property
    def noise_label(self) -> str:
        return noise_label(self.sigma, self.p, self.clip, self.round)


class Multiple(NamedTuple):
    """A parameter's value as a multiple of the rule's."""

    factor: float

    def __str__(self) -> str:
        return f"{self.factor:g} x rule"


def is_ordered(values: list[Any]) -> bool:
    """Whether an axis is all numbers or all multiples, and not a list of alternatives."""
    kinds = {type(value) for value in values}
    return kinds <= {int, float} or kinds == {Multiple}


@dataclass(frozen=True)
class Variant:
    """A method with one choice of its parameters."""

    method: str
    code: str
    """A fingerprint of the source that computes and scores it."""
    settings: dict[str, Any] = field(default_factory=dict)
    multiples: dict[str, float] = field(default_factory=dict)
    """Parameters given as multiples of the method's rule."""
    blind: bool = False
    folder: str | None = None
    """Where a user's module is looked for first."""

    @cached_property
    def key(self) -> str:
        return digest(self.method, self.code, self.settings, self.multiples, self.blind)

    @property
    def is_users(self) -> bool:
        return ":" in self.method

    @property
    def choices(self) -> dict[str, Any]:
        """What the study chose, by parameter; a multiple of the rule reads "1.5 x rule"."""
        return self.settings | {name: str(Multiple(by)) for name, by in self.multiples.items()}

    @property
    def label(self) -> str:
        choices = (f"{name}={value_label(value)}" for name, value in self.choices.items())
        return ", ".join(choices) or "default"


class Run(NamedTuple):
    """One method on one noisy image."""

    case: Case
    seed: int
    variant: Variant

    @property
    def key(self) -> str:
        return f"{self.case.key}-{self.seed}-{self.variant.key}"

    def __str__(self) -> str:
        blind = ", blind" * self.variant.blind
        return (
            f"image {self.case.image.name}, {self.case.noise_label}, seed {self.seed}, "
            f"method {self.variant.method} ({self.variant.label}{blind})"
        )


@dataclass(frozen=True)
class Series:
    """One entry of a study's methods: every variant on every case with every seed."""

    label: str
    variants: tuple[Variant, ...]
    cases: tuple[Case, ...]
    seeds: tuple[int, ...]
    baseline: Variant | None = None
    """The method's own rule, which a sweep's gain is measured against."""
    axes: dict[str, list[Any]] = field(default_factory=dict)
    """The swept parameters. The variants are their product, the last changing fastest."""

    def runs(self, *, baseline: bool = False) -> Iterator[Run]:
        """Yield the runs, with those that share a noisy image together."""
        variants = self.variants + ((self.baseline,) if baseline and self.baseline else ())
        for case in self.cases:
            for seed in self.seeds:
                for variant in variants:
                    yield Run(case, seed, variant)

    def __len__(self) -> int:
        return len(self.variants) * len(self.cases) * len(self.seeds)


@dataclass(frozen=True)
class Study:
    """An experiment, expanded and checked."""

    name: str
    series: tuple[Series, ...]
    scores: tuple[str, ...]
    shown: tuple[Case, ...]
    """The cases whose pictures are kept, at `shown_seed`."""
    description: dict[str, Any]
    """The effective settings, as plain data."""
    batch_size: int | None = None
    holdout: str | None = None
    """The column, "image" or "seed", whose values choose parameters and score them in turn."""
    image_dir: Path | None = None
    notices: tuple[str, ...] = ()

    @property
    def folder(self) -> Path:
        return Path("results", self.name)

    @cached_property
    def shown_seed(self) -> int:
        """The first of the seeds that the most series have."""
        return Counter(seed for series in self.series for seed in series.seeds).most_common(1)[0][0]

    @property
    def images(self) -> list[Image]:
        return list(dict.fromkeys(case.image for series in self.series for case in series.cases))

    @cached_property
    def key(self) -> str:
        """Changes whenever the runs, their order or their labels do."""
        grids = [
            (s.label, [v.key for v in s.variants], [c.key for c in s.cases], s.seeds)
            for s in self.series
        ]
        return digest(grids, self.holdout, [case.key for case in self.shown])
