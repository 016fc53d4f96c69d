"""NL-means (Buades, Coll and Morel 2005), and the paper's v^0, which leaves the centre out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pwmf.filters import parameters, pwmf
from pwmf.filters.method import Filtered, Method, Settings


def defaults(sigma: float, p: float) -> Settings:
    """The paper gives NL-means no parameters of its own; these are PWMF's at p = 0."""
    settings = pwmf.defaults(sigma, 0)
    return {
        "sigma_r": settings["sigma_m"],
        "sigma_a": settings["sigma_sm"],
        "patch_size": settings["patch_size"],
        "search_size": settings["search_size"],
        "centre": True,
    }


def apply(planes: np.ndarray, *arguments: Any, **settings: Any) -> Filtered:
    """Equations (1)-(3), or with the centre left out, the weights of (5)."""
    return pwmf.apply(planes, *arguments, **_as_pwmf(**settings))


def apply_series(*arguments: Any, **settings: Any) -> Iterator[Filtered]:
    """The same, with j in the neighbouring pages too."""
    return pwmf.apply_series(*arguments, **_as_pwmf(**settings))


def _as_pwmf(sigma_r: float, sigma_a: float, **settings: Any) -> Settings:
    return settings | {"sigma_m": sigma_r, "sigma_sm": sigma_a}


METHOD = Method(
    name="nlm",
    label="NL-means",
    summary="Non-local means, for Gaussian noise only.",
    parameters={
        "sigma_r": parameters.width(
            "how unlike two patches may be; larger smooths more", in_grey_values=True
        ),
        "sigma_a": parameters.width("how far from a patch's centre a pixel counts, in pixels"),
        "patch_size": parameters.PATCH_SIZE,
        "search_size": parameters.SEARCH_SIZE,
        "centre": parameters.flag(
            "whether patches include their centre; false gives the paper's v^0"
        ),
    },
    defaults=defaults,
    apply=apply,
    apply_series=apply_series,
    as_patch_means=_as_pwmf,
    noise="gaussian",
    colour_gains=lambda sigma, p: {"sigma_r": pwmf.colour_gains(sigma, 0)["sigma_m"]},
)
