"""Rough costs of runs, which size batches and cluster requests. No result depends on them."""

import math
from functools import cache
from typing import Any

from pwmf.filters.registry import get_method
from pwmf.study.batches import Batch
from pwmf.study.model import Run

# For one core and one megapixel. A user's function is taken to be a slow one.
_SECONDS = {"trif": 0.05, "rold-epr": 2.5, "parigi": 10.0, "pwmf-plus": 7.0}
_SECONDS_FOR_USERS = 1.0
_SECONDS_PER_OFFSET = 0.0012
_SCORE_SECONDS = {"psnr": 0.01, "ssim": 0.1, "ds": 0.04}
_BLIND_SECONDS = 0.3
_CALL_SECONDS = 0.0005

_BYTES_PER_PIXEL = 300
_PROCESS_MEGABYTES = 1000
_START_MINUTES = 10
_SLOWEST_NODE = 10
"""How many times slower than the estimate a node may be."""


def run_seconds(run: Run, scores: tuple[str, ...]) -> float:
    """Estimate the time to filter and score."""
    case, variant = run.case, run.variant
    if variant.is_users:
        seconds = _SECONDS_FOR_USERS
    else:
        rule = _rule(variant.method, case.sigma, case.p)

        def growth(name: str) -> float:
            if name in variant.settings:
                return max(variant.settings[name], 1) / max(rule[name], 1)
            return variant.multiples.get(name, 1.0)

        seconds = _SECONDS.get(variant.method) or _SECONDS_PER_OFFSET * rule["search_size"] ** 2
        seconds *= (growth("search_size") * max(1, growth("patch_size"))) ** 2
        seconds *= growth("passes") * growth("rounds")
    seconds += _BLIND_SECONDS * variant.blind + sum(_SCORE_SECONDS[score] for score in scores)
    return _CALL_SECONDS + seconds * case.image.pixels / 1e6


def megabytes(runs: list[Run]) -> int:
    """Estimate the memory that the largest image needs."""
    return (
        _PROCESS_MEGABYTES + max(run.case.image.pixels for run in runs) * _BYTES_PER_PIXEL // 10**6
    )


def minutes(batch: Batch) -> int:
    """Return a time limit with room for compilation and for a slow node."""
    return _START_MINUTES + math.ceil(_SLOWEST_NODE * batch.seconds / 60)


@cache
def _rule(method: str, sigma: float, p: float) -> dict[str, Any]:
    return get_method(method).rule(sigma, p)
