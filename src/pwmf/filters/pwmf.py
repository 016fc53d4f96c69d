"""PWMF, the Patch-based Weighted Means Filter, with the parameter rule of section 4.1."""

import math
from typing import Any

import numpy as np

from pwmf.filters import parameters
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.patch_means import patch_means
from pwmf.filters.road import combine_with_road, road_settings

PATCH_SIZE = 9
WIDE_ROAD_FROM_P = 0.35
MIXED_FROM_SIGMA = 5.0


def search_size(sigma: float) -> int:
    """Table 2, interpolated to the nearest odd size."""
    return 2 * int(np.interp(sigma, (10, 20, 30), (7, 11, 15)) // 2) + 1


def wide_road_gain(sigma: float) -> float:
    """How much wider w_I is for the 5x5 ROAD. The paper gives it at sigma = 0 only."""
    return float(np.interp(sigma, (5, 30), (160 / 50, 2.4)))


def bridged_width(sigma: float, impulse_only: float, mixed: float) -> float:
    """Return a factor's width between the rule for sigma = 0 and the rule for mixed noise.

    The paper jumps from one to the other. Here 1 / width^2 moves with the cube of sigma, as the
    rule for sigma = 0 stays the better one for most of the way.
    """
    share = min(sigma / MIXED_FROM_SIGMA, 1) ** 3
    if not 0 < share < 1:
        return mixed if share else impulse_only
    return ((1 - share) / impulse_only**2 + share / mixed**2) ** -0.5


def rule(sigma: float, p: float) -> Settings:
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


def colour_gains(sigma: float, p: float) -> Settings:
    """A norm over several channels varies less by chance, which moves the best sigma_m."""
    gains = (1.0, 0.9, 0.92, 0.97) if p else (0.9, 1.0, 1.15, 1.25)
    return {"sigma_m": float(np.interp(sigma, (0, 5, 10, 20), gains))}


def apply(planes: np.ndarray, sigma: float, p: float, threads: int, **settings: Any) -> Filtered:
    """Equation (18). The noise levels act through the settings alone."""
    return Filtered(patch_means(planes, threads, **settings))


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
    rule=rule,
    apply=apply,
    combine=combine_with_road,
    colour_gains=colour_gains,
)
