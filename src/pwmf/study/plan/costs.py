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
from pwmf.study.spec.model import Case, RunGroup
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
    def measured(cls, run_group: RunGroup, stored: list[StoredRuns]) -> "Speed":
        own = [job.about for job in stored if job.about.get("method") == run_group.denoiser.name]
        own = [
            about
            for about in own
            if about["causes"] == run_group.denoiser.fingerprints and about["pixels"]
        ] or own
        seconds, pixels = (sum(about[key] for about in own) for key in ("seconds", "pixels"))
        return (
            cls(1e6 * seconds / pixels, max(about["longest"] for about in own)) if pixels else cls()
        )


def run_seconds(
    run_group: RunGroup, scores: Iterable[Score], speed: Speed | None = None
) -> np.ndarray:
    """Estimate the time to filter and score, for each run of a run group by its number."""
    speed = speed or Speed()
    extra = _BLIND_SECONDS * run_group.denoiser.blind + sum(
        score.seconds_per_megapixel for score in scores
    )
    levels = {case.noise[:2] for case in run_group.cases}
    rates = {level: _filter_seconds(run_group, speed, *level) + extra for level in levels}
    by_case = np.array(
        [rates[case.noise[:2]] * case.image.pixels / 1e6 for case in run_group.cases]
    )
    return _CALL_SECONDS + np.repeat(by_case, len(run_group.seeds), axis=0).ravel()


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


def _filter_seconds(run_group: RunGroup, speed: Speed, sigma: float, p: float) -> np.ndarray:
    """For each method setting, the seconds for one megapixel."""
    settings = [method_setting.settings for method_setting in run_group.method_settings]
    if run_group.is_undecided:  # the last value of each parameter is most often the slowest
        settings = [
            {name: with_ends(values)[-1] for name, values in run_group.parameters.items()}
        ] * run_group.size
    if run_group.denoiser.is_users:
        is_heavy = run_group.denoiser.program or run_group.denoiser.resources
        guess = _SECONDS_FOR_PROGRAMS if is_heavy else _SECONDS_FOR_FUNCTIONS
        return np.full(len(settings), speed.per_megapixel or guess)
    method = get_method(run_group.denoiser.name)
    defaults = method.defaults(sigma, p)

    def growth(name: str) -> np.ndarray:
        """How many times the default each setting has. A method may lack the parameter."""
        given = (setting.get(name, Multiple(1)) for setting in settings)
        return np.array(
            [
                x.times_rule if isinstance(x, Multiple) else max(x, 1) / max(defaults[name], 1)
                for x in given
            ]
        )

    window = growth("search_size") * np.maximum(growth("patch_size"), 1)
    return method.expected_seconds(sigma, p) * window**2 * growth("passes") * growth("rounds")
