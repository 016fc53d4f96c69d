"""The one shape that every filter has."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from pwmf.core.errors import InputError, unknown
from pwmf.filters.parameters import Multiple, Parameter

Settings = dict[str, Any]

# For one core and one megapixel: PWMF's time for each offset of its search, and a guess.
_SECONDS_PER_OFFSET = 0.0012
_USUAL_SECONDS = 1.0


class Filtered(NamedTuple):
    """What a filter returns, in the shape of its input."""

    planes: np.ndarray
    impulse_probability: np.ndarray | None = None


def _override(defaults: Settings, overrides: Settings) -> Settings:
    return defaults | overrides


@dataclass(frozen=True)
class Method:
    """A filter, its parameters and their defaults, all on the 0-255 scale."""

    name: str
    label: str
    summary: str
    parameters: Mapping[str, Parameter]
    defaults: Callable[[float, float], Settings]
    """Gives every parameter's value for (sigma, p)."""
    apply: Callable[..., Filtered]
    """Takes (planes, sigma, p, threads, **settings); planes are float32 (channel, row, column)."""
    noise: Literal["mixed", "impulse", "gaussian"] = "mixed"
    combine: Callable[[Settings, Settings], Settings] = _override
    """Lays the user's settings over the defaults, and checks those that depend on each other."""
    colour_gains: Callable[[float, float], Settings] | None = None
    """Gives factors on the default values for (sigma, p), when there are several channels."""
    blind_defaults: Callable[[float, float, float], Settings] | None = None
    """Replaces `defaults` in blind runs. It also takes the part of sigma that cannot be texture."""
    apply_series: Callable[..., Iterator[Filtered]] | None = None
    """Takes (pages, sigma, p, threads, neighbours, **settings), and yields each page's result.

    Patches are also sought in `neighbours` pages on each side. `pages` is read once, a few pages
    ahead of the results, and a page must not be changed after it was read.
    """
    as_patch_means: Callable[..., Settings] | None = None
    """If it is one weighted mean over patches, this gives its settings under PWMF's names."""
    keeps_detail: bool = False
    """Whether it keeps so much detail that a blind run averages it with its Wiener filter."""
    seconds_per_megapixel: float | None = None
    """Its rough time on one core, which sizes a study's jobs. See `expected_seconds`."""

    def expected_seconds(self, sigma: float, p: float) -> float:
        """Return the rough time for a megapixel. By default it follows the search window's area."""
        if self.seconds_per_megapixel is not None:
            return self.seconds_per_megapixel
        search_size = self.defaults(sigma, p).get("search_size")
        return _SECONDS_PER_OFFSET * search_size**2 if search_size else _USUAL_SECONDS

    def filter_pages(
        self,
        pages: Iterable[np.ndarray],
        sigma: float,
        p: float,
        threads: int,
        neighbours: int,
        settings: Settings,
    ) -> Iterator[Filtered]:
        """Filter each page, alone or with its neighbours."""
        if neighbours and self.apply_series:
            return self.apply_series(pages, sigma, p, threads, neighbours, **settings)
        return (self.apply(planes, sigma, p, threads, **settings) for planes in pages)

    def check_parameters(self, given: Mapping[str, Any]) -> Settings:
        """Return the settings in their proper types, refusing any that this method lacks."""
        for name in given:
            if name not in self.parameters:
                raise InputError(unknown(f"{self.name} parameter", name, self.parameters))
        return {
            name: value if isinstance(value, Multiple) else self.parameters[name].check(name, value)
            for name, value in given.items()
        }

    def is_meant_for(self, sigma: float, p: float) -> bool:
        """Whether the method can remove this noise."""
        return {"mixed": True, "impulse": sigma == 0, "gaussian": p == 0}[self.noise]

    def check_noise(self, sigma: float, p: float) -> None:
        """Refuse noise that the method is not meant for."""
        if not self.is_meant_for(sigma, p):
            kind, name, value = (
                ("impulse", "sigma", sigma) if self.noise == "impulse" else ("Gaussian", "p", p)
            )
            raise InputError(
                f"{self.name} removes {kind} noise only, so {name} must be 0, not {value:g}; "
                "pwmf removes both kinds"
            )

    def resolve(
        self,
        sigma: float,
        p: float,
        overrides: Settings,
        *,
        colour: bool = False,
        certain_sigma: float | None = None,
    ) -> Settings:
        """Return every parameter's value: the checked `overrides`, or else the defaults.

        Only blind runs give `certain_sigma`.
        """
        if certain_sigma is not None and self.blind_defaults:
            defaults = self.blind_defaults(sigma, p, certain_sigma)
        else:
            defaults = self.defaults(sigma, p)
        if colour and self.colour_gains:
            defaults |= {
                name: defaults[name] * gain for name, gain in self.colour_gains(sigma, p).items()
            }
        plain = {
            name: value for name, value in overrides.items() if not isinstance(value, Multiple)
        }
        if len(plain) < len(overrides):
            base = self.combine(defaults, plain)
            for name in overrides.keys() - plain.keys():
                plain[name] = self._multiplied(name, base[name], overrides[name].times_rule)
        return self.combine(defaults, plain)

    def _multiplied(self, name: str, value: Any, factor: float) -> Any:
        check = self.parameters[name].check
        if isinstance(value, bool):
            raise InputError(f"{name} is true or false, and has no multiples")
        if not isinstance(value, int):
            return check(name, value * factor)
        try:
            return check(name, round(value * factor))
        except InputError:  # a size must be odd
            return check(name, 2 * int(value * factor // 2) + 1)

    def rescale(self, settings: Settings, factor: float) -> Settings:
        """Return the settings for an image whose values are `factor` times as large."""
        return settings | {
            name: value * factor
            for name, value in settings.items()
            if self.parameters[name].in_grey_values and not isinstance(value, Multiple)
        }
