"""PWMF+, this project's extension: impulses are told from texture by the image's redundancy.

docs/pwmf-plus.md has the equations that the modules here cite.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from pwmf.filters import pwmf
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.pwmf_plus.rounds import (
    PARAMETERS,
    Constants,
    GroupSweep,
    defaults,
    fill_impulses,
    remove_gaussian_noise,
    restore_detail,
)
from pwmf.filters.series import ScenePage, scenes, to_brightness_of

JOINT_CHANNELS = 3
DIM_FROM_SIGMA = 15.0
LEAST_START_P = 0.2
"""With a smaller p, PWMF's defaults leave much of strong Gaussian noise in place."""


def apply(planes: np.ndarray, sigma: float, p: float, threads: int, **settings: Any) -> Filtered:
    """Filter one page."""
    return _filter_stack([ScenePage(planes)], sigma, p, threads, 0, Constants(**settings))[0]


def apply_series(
    pages: Iterable[np.ndarray],
    sigma: float,
    p: float,
    threads: int,
    neighbours: int,
    **settings: Any,
) -> Iterator[Filtered]:
    """Filter overlapping stacks of pages, and keep the pages that had all their neighbours.

    Each sweep reads the last one's results in the neighbouring pages. Without a new start for each
    stack, a page would wait for dozens of later ones.
    """
    constants, kept = Constants(**settings), max(2 * neighbours, 1)
    for scene in scenes(pages):
        stack: list[ScenePage] = []
        last: list[Filtered] = []
        while fresh := list(islice(scene, kept + 2 * neighbours - len(stack))):
            done = len(stack) - len(last)
            stack += fresh
            results = _filter_stack(stack, sigma, p, threads, neighbours, constants)
            yield from results[done : kept + neighbours]
            stack, last = stack[kept:], results[kept + neighbours :]
        yield from last


def _filter_stack(
    pages: list[ScenePage],
    sigma: float,
    p: float,
    threads: int,
    neighbours: int,
    constants: Constants,
) -> list[Filtered]:
    """Start from PWMF's result, fill the impulses, then remove the Gaussian noise."""
    stack = np.stack([page.planes for page in pages]) if pages[1:] else pages[0].planes[np.newaxis]
    result, probability = np.empty_like(stack), np.zeros(stack.shape, np.float32)
    start = pwmf.defaults(sigma, max(p, LEAST_START_P))
    whole = GroupSweep(constants, to_brightness_of(pages, len(pages) // 2), neighbours, threads)
    for first in range(0, stack.shape[1], JOINT_CHANNELS):
        channels = slice(first, first + JOINT_CHANNELS)
        noisy = filled = stack[:, channels]
        group_sweep = whole.of_channels(channels)
        starts = pwmf.apply_series(noisy, sigma, p, threads, neighbours, **start)
        estimate = np.stack([start.planes for start in starts])
        if p:
            filled, estimate, clean = fill_impulses(noisy, estimate, sigma, p, group_sweep)
            probability[:, channels] = np.subtract(1, clean, out=clean).clip(0, 1, out=clean)
        elif sigma:
            estimate = restore_detail(noisy, estimate, group_sweep)
        if sigma:
            filled = remove_gaussian_noise(filled, estimate, sigma, p, group_sweep)
        result[:, channels] = filled
    return list(map(Filtered, result, probability))


def blind_defaults(sigma: float, p: float, certain_sigma: float) -> Settings:
    """In a dim frame with few outliers, a wider search and one more pass are worth their time."""
    dim = sigma >= DIM_FROM_SIGMA and p < pwmf.RARE_BELOW_P
    return defaults(sigma, p) | ({"search_size": 47, "group_size": 30, "passes": 4} if dim else {})


METHOD = Method(
    name="pwmf-plus",
    label="PWMF+",
    summary="This project's extension: similar patches predict each pixel, and so expose impulses.",
    parameters=PARAMETERS,
    defaults=defaults,
    apply=apply,
    apply_series=apply_series,
    seconds_per_megapixel=5.0,
    blind_defaults=blind_defaults,
    keeps_detail=True,
)
