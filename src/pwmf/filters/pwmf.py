"""PWMF, the Patch-based Weighted Means Filter, with the default parameters of section 4.1."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pwmf.filters import parameters
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.patch_means import patch_means, scene_means
from pwmf.filters.road import combine_with_road, road_settings
from pwmf.filters.series import scenes

PATCH_SIZE = 9
WIDE_ROAD_FROM_P = 0.35
MIXED_FROM_SIGMA = 5.0
RARE_BELOW_P = 0.08


def search_size(sigma: float) -> int:
    """Table 2, interpolated to the nearest odd size."""
    return 2 * int(np.interp(sigma, (10, 20, 30), (7, 11, 15)) // 2) + 1


def wide_road_gain(sigma: float) -> float:
    """How much wider w_I is for the 5x5 ROAD. The paper gives it at sigma = 0 only."""
    return float(np.interp(sigma, (5, 30), (160 / 50, 2.4)))


def bridged_width(sigma: float, impulse_only: float, mixed: float) -> float:
    """Return a factor's width between the default for sigma = 0 and the default for mixed noise.

    The paper jumps from one to the other. Here 1 / width^2 moves with the cube of sigma, as the
    default for sigma = 0 stays the better one for most of the way.
    """
    share = min(sigma / MIXED_FROM_SIGMA, 1) ** 3
    if not 0 < share < 1:
        return mixed if share else impulse_only
    return ((1 - share) / impulse_only**2 + share / mixed**2) ** -0.5


def defaults(sigma: float, p: float) -> Settings:
    """The paper's parameters."""
    wide = p >= WIDE_ROAD_FROM_P
    sigma_i = (50 + 5 * sigma / 3) * (wide_road_gain(sigma) if wide else 1)
    return {
        "sigma_i": sigma_i if p else math.inf,
        "sigma_m": 3 + 0.4 * sigma + 20 * p,
        "sigma_s": bridged_width(sigma, 0.6 + p, math.inf) if p else math.inf,
        "sigma_sm": bridged_width(sigma, math.inf, 2.0),
        "patch_size": PATCH_SIZE,
        "search_size": search_size(sigma),
        **road_settings(5 if wide else 3),
    }


def blind_defaults(sigma: float, p: float, certain_sigma: float) -> Settings:
    """The paper's parameters, made to bear with a small sigma that is misjudged."""
    settings = defaults(sigma, p)
    # Few impulses are filled in better by a wider mean, and a blind run gives the detail back.
    few = np.interp(p, (0, 0.03, 0.1, 0.16), (0, 1, 1, 0))
    settings["sigma_m"] += float(few * np.interp(sigma, (0, MIXED_FROM_SIGMA), (2, 0)))
    # The paper's defaults are for p of 0.1 and more. Below that, they leave much of the Gaussian
    # noise.
    if (rare := max(1 - p / RARE_BELOW_P, 0)) and sigma >= MIXED_FROM_SIGMA:
        settings["sigma_m"] += 0.17 * rare * sigma
        settings["sigma_sm"] -= 0.9 * rare
    elif rare and sigma and p:  # a narrow w_S would leave faint noise in place
        settings["sigma_s"] *= 1 + rare * sigma
    if p >= WIDE_ROAD_FROM_P:  # among many impulses, texture reads as a sigma of up to 10
        faint = defaults(min(sigma, max(sigma / 3, certain_sigma)), p)
        settings |= {name: faint[name] for name in ("sigma_s", "sigma_sm")}
    return settings


def colour_gains(sigma: float, p: float) -> Settings:
    """A norm over several channels varies less by chance, which moves the best sigma_m."""
    no_impulses, few, many = (
        np.interp(sigma, (0, 5, 10, 20), gains)
        for gains in ((0.9, 1.02, 1.15, 1.25), (1.0, 0.98, 1.01, 1.01), (1.0, 0.92, 0.94, 0.98))
    )
    return {"sigma_m": float(np.interp(p, (0.03, 0.15), (few, many)) if p else no_impulses)}


def apply(planes: np.ndarray, sigma: float, p: float, threads: int, **settings: Any) -> Filtered:
    """Equation (18). The noise levels act through the settings alone."""
    return Filtered(patch_means(planes, threads, **settings))


def apply_series(
    pages: Iterable[np.ndarray],
    sigma: float,
    p: float,
    threads: int,
    neighbours: int,
    **settings: Any,
) -> Iterator[Filtered]:
    """Equation (18), with j in the neighbouring pages too."""
    for scene in scenes(pages):
        yield from map(Filtered, scene_means(scene, sigma, p, threads, neighbours, **settings))


METHOD = Method(
    name="pwmf",
    label="PWMF",
    summary="The paper's filter: means over similar patches, with impulses weighed down by ROAD.",
    parameters={
        "sigma_i": parameters.SIGMA_I,
        "sigma_m": parameters.SIGMA_M,
        "sigma_s": parameters.SIGMA_S,
        "sigma_sm": parameters.SIGMA_SM,
        "patch_size": parameters.PATCH_SIZE,
        "search_size": parameters.SEARCH_SIZE,
        "road_window": parameters.ROAD_WINDOW,
        "road_m": parameters.ROAD_M,
    },
    defaults=defaults,
    apply=apply,
    apply_series=apply_series,
    as_patch_means=dict,
    combine=combine_with_road,
    colour_gains=colour_gains,
    blind_defaults=blind_defaults,
)
