"""Rough costs of runs, which size jobs and cluster requests. No result depends on them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pwmf.filters.parameters import Multiple
from pwmf.filters.registry import get_method
from pwmf.scores.score import Score
from pwmf.study.results.store import StoredRuns
from pwmf.study.spec.denoisers import Denoiser, ProgramDenoiser
from pwmf.study.spec.model import Case, Series
from pwmf.study.spec.values import with_ends

# For one core and one megapixel. The guesses for users' methods size their jobs.
_SECONDS_FOR_FUNCTIONS = 1.0
_SECONDS_FOR_PROGRAMS = 30.0
_BLIND_SECONDS = 0.3
_CALL_SECONDS = 0.0005

_BYTES_PER_PIXEL = 300
_BYTES_PER_ROW = 3000
_PROCESS_MEGABYTES = 1000
_START_MINUTES = 10
_SLOWEST_NODE = 10
"""How many times slower than the estimate a node may be."""


class Speed(NamedTuple):
    """How long a method has taken, in any of its versions. Runs that were cut short count too."""

    per_megapixel: float | None = None
    longest: float = 0.0

    @classmethod
    def measured(cls, series: Series, stored: list[StoredRuns]) -> "Speed":
        own = [it.about for it in stored if it.about.get("method") == series.denoiser.name]
        own = [it for it in own if it["causes"] == series.denoiser.causes and it["pixels"]] or own
        seconds, pixels = (sum(about[key] for about in own) for key in ("seconds", "pixels"))
        return cls(1e6 * seconds / pixels, max(it["longest"] for it in own)) if pixels else cls()


def run_seconds(series: Series, scores: Iterable[Score], speed: Speed | None = None) -> np.ndarray:
    """Estimate the time to filter and score, for each run of a series by its number."""
    speed = speed or Speed()
    extra = _BLIND_SECONDS * series.denoiser.blind + sum(it.seconds_per_megapixel for it in scores)
    levels = {case.noise[:2] for case in series.cases}
    rates = {level: _filter_seconds(series, speed, *level) + extra for level in levels}
    by_case = np.array([rates[case.noise[:2]] * case.image.pixels / 1e6 for case in series.cases])
    return _CALL_SECONDS + np.repeat(by_case, len(series.seeds), axis=0).ravel()


def megabytes(cases: Iterable[Case], rows: int = 0) -> int:
    """Estimate the memory that the largest image needs, with so many stored runs in view."""
    pixels = max(case.image.pixels for case in cases)
    return _PROCESS_MEGABYTES + (pixels * _BYTES_PER_PIXEL + rows * _BYTES_PER_ROW) // 10**6


def longest_allowed(denoiser: Denoiser) -> float:
    """Return the seconds to expect of a run, for a time limit that outlasts a program's timeout."""
    timeout = denoiser.timeout if isinstance(denoiser, ProgramDenoiser) else None
    return (timeout or 0) / _SLOWEST_NODE


def minutes(seconds: float) -> int:
    """Return a time limit with room for compilation and for a slow node."""
    return _START_MINUTES + math.ceil(_SLOWEST_NODE * seconds / 60)


def _filter_seconds(series: Series, speed: Speed, sigma: float, p: float) -> np.ndarray:
    """For each variant, the seconds for one megapixel."""
    settings = [variant.settings for variant in series.variants]
    if series.is_undecided:  # the last value of each parameter is most often the slowest
        settings = [
            {name: with_ends(it)[-1] for name, it in series.parameters.items()}
        ] * series.size
    if series.denoiser.is_users:
        is_heavy = series.denoiser.program or series.denoiser.resources
        guess = _SECONDS_FOR_PROGRAMS if is_heavy else _SECONDS_FOR_FUNCTIONS
        return np.full(len(settings), speed.per_megapixel or guess)
    method = get_method(series.denoiser.name)
    rule = method.rule(sigma, p)

    def growth(name: str) -> np.ndarray:
        """How many times the rule's value each variant has. A method may lack the parameter."""
        given = (each.get(name, Multiple(1)) for each in settings)
        return np.array(
            [
                x.times_rule if isinstance(x, Multiple) else max(x, 1) / max(rule[name], 1)
                for x in given
            ]
        )

    window = growth("search_size") * np.maximum(growth("patch_size"), 1)
    return method.expected_seconds(sigma, p) * window**2 * growth("passes") * growth("rounds")
