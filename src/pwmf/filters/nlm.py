"""NL-means (Buades, Coll and Morel 2005), and the paper's v^0, which leaves the centre out."""

from typing import Any

import numpy as np

from pwmf.filters import parameters, pwmf
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.patch_means import patch_means


def rule(sigma: float, p: float) -> Settings:
    """The paper gives NL-means no parameters of its own; these are PWMF's at p = 0."""
    settings = pwmf.rule(sigma, 0)
    return {
        "sigma_r": settings["sigma_m"],
        "sigma_a": settings["sigma_sm"],
        "patch_size": settings["patch_size"],
        "search_size": settings["search_size"],
        "centre": True,
    }


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    sigma_r: float,
    sigma_a: float,
    **settings: Any,
) -> Filtered:
    """Equations (1)-(3), or with the centre left out, the weights of (5)."""
    return Filtered(patch_means(planes, threads, sigma_m=sigma_r, sigma_sm=sigma_a, **settings))


METHOD = Method(
    name="nlm",
    label="NL-means",
    summary="Non-local means, for Gaussian noise only.",
    parameters={
        "sigma_r": parameters.width(
            "how unlike two patches may be; larger smooths more", in_grey_levels=True
        ),
        "sigma_a": parameters.width("how far from a patch's centre a pixel counts, in pixels"),
        "patch_size": parameters.PATCH_SIZE,
        "search_size": parameters.SEARCH_SIZE,
        "centre": parameters.flag(
            "whether patches include their centre; false gives the paper's v^0"
        ),
    },
    rule=rule,
    apply=apply,
    noise="gaussian",
    colour_gains=lambda sigma, p: {"sigma_r": pwmf.colour_gains(sigma, 0)["sigma_m"]},
)
