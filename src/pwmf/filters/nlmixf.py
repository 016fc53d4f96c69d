"""NLMixF (Hu, Li and Liu 2012): PWMF with the joint impulse factor J_I in its patch norm.

A reconstruction: docs/methods.md says which of its defaults are known.
"""

import math

from pwmf.filters import parameters, pwmf
from pwmf.filters.method import Method, Settings
from pwmf.filters.road import combine_with_road, road_settings


def narrow_road_widths(sigma: float, p: float) -> Settings:
    """The widths of the three grey-value factors, for the 3x3 ROAD."""
    # The formula for sigma_J reaches 0 at p = 0.9; the methods were published up to p = 0.5.
    p = min(p, 0.5)
    return {
        "sigma_i": 60 + 2 * sigma - 50 * p,
        "sigma_j": 45 + 0.5 * sigma - 50 * p,
        "sigma_m": 4 + 0.4 * sigma + 30 * p - math.sqrt(2 * sigma * p),
    }


def defaults(sigma: float, p: float) -> Settings:
    """NLMixF's parameters."""
    wide = p >= pwmf.WIDE_ROAD_FROM_P
    widths = narrow_road_widths(sigma, p)
    if wide:
        widths["sigma_i"] = widths["sigma_j"] = pwmf.defaults(sigma, p)["sigma_i"]
    return {
        **widths,
        "sigma_s": pwmf.bridged_width(sigma, 0.6 + p, 15.0),
        "sigma_sm": pwmf.bridged_width(sigma, 15.0, 2.0),
        "patch_size": pwmf.PATCH_SIZE,
        "search_size": pwmf.search_size(sigma),
        **road_settings(5 if wide else 3),
    }


def colour_gains(sigma: float, p: float) -> Settings:
    """PWMF's for mixed noise, as sigma_m here does not fall short at p = 0."""
    return pwmf.colour_gains(sigma, max(p, 0.01))


METHOD = Method(
    name="nlmixf",
    label="NLMixF",
    summary="PWMF's forerunner, with a joint impulse factor in the patch norm (reconstructed).",
    parameters={**pwmf.METHOD.parameters, "sigma_j": parameters.SIGMA_J},
    defaults=defaults,
    apply=pwmf.apply,
    apply_series=pwmf.apply_series,
    as_patch_means=dict,
    combine=combine_with_road,
    colour_gains=colour_gains,
)
