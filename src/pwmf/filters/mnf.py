"""MNF (Li, Liu, Xu and Luo 2011): NLMixF on 3x3 patches, without its spatial factors.

A reconstruction: its own widths are unknown, so it takes NLMixF's.
"""

from pwmf.filters import nlmixf, pwmf
from pwmf.filters.method import Method, Settings
from pwmf.filters.road import combine_with_road, road_settings


def defaults(sigma: float, p: float) -> Settings:
    """MNF's parameters."""
    return {
        **nlmixf.narrow_road_widths(sigma, p),
        "patch_size": 3,
        "search_size": pwmf.search_size(sigma),
        **road_settings(3),
    }


METHOD = Method(
    name="mnf",
    label="MNF",
    summary="The first mixed-noise NL-means: small patches, no spatial factors (reconstructed).",
    parameters={
        name: parameter
        for name, parameter in nlmixf.METHOD.parameters.items()
        if name not in ("sigma_s", "sigma_sm")
    },
    defaults=defaults,
    apply=pwmf.apply,
    apply_series=pwmf.apply_series,
    as_patch_means=dict,
    combine=combine_with_road,
)
