"""A noise level: one noise model with a value for each of its parameters."""

import json
from typing import Any, NamedTuple

from pwmf.core.sources import digest
from pwmf.study.spec.values import Settings, value_label

MIXED = "mixed"
"""The paper's noise model."""
REAL = "real"
"""Stands for the model of an image that brings its own noisy version."""
MIXED_FIELDS = ("sigma", "p", "clip", "round", "impulses", "whole_pixels")


class Noise(NamedTuple):
    """A noise level. The first six fields are all that the paper's noise needs."""

    sigma: float
    p: float
    clip: bool = False
    round: bool = False
    impulses: str = "uniform"
    whole_pixels: bool = False
    model: str = MIXED
    """A built-in noise model, a user's `module:function`, or REAL."""
    settings_json: str = "{}"
    is_stated: bool = True
    """Whether sigma and p are known. If not, they are 0 here, and methods estimate them."""
    version: str = ""
    """Stands for the model's code, and for the files in `depends`."""
    depends: tuple[str, ...] = ()
    code_json: str = "{}"
    """For a model that has `depends`, the fingerprints that its version has beside those files."""

    @classmethod
    def from_data(cls, values: list[Any]) -> "Noise":
        noise = cls(*values)
        return noise._replace(depends=tuple(noise.depends))

    @property
    def is_users(self) -> bool:
        return ":" in self.model

    @property
    def code_version(self) -> str:
        """Its version without the files in `depends`."""
        return digest(json.loads(self.code_json))[:12] if self.depends else self.version

    @property
    def settings(self) -> Settings:
        """What the model's function is called with."""
        if self.model == MIXED:
            return {key: getattr(self, key) for key in ("sigma", "p", "impulses", "whole_pixels")}
        return json.loads(self.settings_json)

    @property
    def identity(self) -> tuple[Any, ...]:
        """All that sets it apart from other levels, in any version of its code."""
        if self.model == MIXED:
            return self[: len(MIXED_FIELDS)]
        return *self[:4], self.model, self.settings, self.is_stated

    @property
    def numbers(self) -> Settings:
        """The values that say how strong it is, by name."""
        stated = {"sigma": self.sigma, "p": self.p} if self.is_stated else {}
        return stated if self.model == MIXED else self.settings | stated

    @property
    def options(self) -> list[str]:
        """How it differs from its model's usual form, in words."""
        words = {
            self.impulses: self.impulses != "uniform",
            "whole pixels": self.whole_pixels,
            "clipped": self.clip,
            "rounded": self.round,
        }
        return [word for word, holds in words.items() if holds]

    @property
    def words(self) -> list[str]:
        """The parts of its label."""
        model = {MIXED: [], REAL: ["real noise"]}.get(self.model, [f"{self.model} noise"])
        numbers = (f"{name} {value_label(value)}" for name, value in self.numbers.items())
        return [*model, *numbers, *self.options]

    @property
    def label(self) -> str:
        return ", ".join(self.words)

    def label_without(self, name: str) -> str:
        """Return what it shares with the levels that differ only in one of its numbers."""
        return ", ".join(
            word for word in self.words if word != f"{name} {value_label(self.numbers[name])}"
        )

    @property
    def columns(self) -> dict[str, Any]:
        """What tables say of it, beside its model."""
        fields = {key: getattr(self, key) for key in MIXED_FIELDS}
        fields |= {} if self.is_stated else dict.fromkeys(("sigma", "p"), float("nan"))
        fields |= {} if self.model == MIXED else dict.fromkeys(("impulses", "whole_pixels"))
        own = {} if self.model == MIXED else self.settings
        taken = {"seed": "parameter_seed"}  # noise_seed is the seed of the random numbers
        return fields | {f"noise_{taken.get(name, name)}": value for name, value in own.items()}
