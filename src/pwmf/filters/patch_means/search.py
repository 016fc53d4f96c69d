"""How each page of a window is searched: the page's own by (18), and the others more strictly.

A page's own terms keep their weights, so a patch that has no match elsewhere is filtered as in a
page alone. The constants were chosen for the best mean PSNR on the tuning images, still and moving.
"""

import numpy as np

from pwmf.filters.gaussian import decay_rate
from pwmf.filters.series import reach_across

MATCH_WIDTHS = {0.0: 0.5, 0.2: 0.6}
"""The width of w_M in other pages, as a share of sigma_m, for each p."""
ALLOWANCE, ALLOWANCE_PER_P = 1.6, 2.5
"""In units of sigma^2. Noise alone gives a squared norm of 2, and unnoticed impulses add to it."""
LOG_WEIGHTS = {0.0: 3.0, 10.0: 1.8, 20.0: 0.7}
"""log2 of a perfect match's weight for each sigma. It shows the same thing, and not a like one."""
SPATIAL_WIDTH = 0.5
"""The width of w_S in the next page, as a share of the reach. Its square grows with each page."""

SEARCH = np.dtype(
    [
        ("radius", np.intp),
        ("squared_length", float),  # of the longest offset, which may round the window's corners
        ("spatial_rate", float),
        ("match_rate", float),
        ("allowance", float),  # the part of the squared patch norm that costs no weight
        ("log_weight", float),
        ("road_scale", float),  # takes ROAD back to the page's own brightness
    ]
)


def plan_search(
    gains: list[float],
    current: int,
    *,
    sigma: float,
    p: float,
    radius: int,
    sigma_s: float,
    sigma_m: float,
) -> np.ndarray:
    """Equation (S1): a `SEARCH` for each page, which its gain took to the current brightness."""

    def search(distance: int, gain: float) -> tuple[float, ...]:
        if not distance:
            return radius, np.inf, decay_rate(sigma_s), decay_rate(sigma_m), 0.0, 0.0, 1.0
        reach = reach_across(radius)
        near = reach if distance > 1 else reach - reach // 3  # the scene has moved less
        width = sigma_m * _interpolated(MATCH_WIDTHS, p)
        # Two pages are compared at the brighter one's scale, where the other's noise is amplified.
        scale = min(gain, 1) ** 2
        return (
            near,
            near * (near + 1),
            decay_rate(SPATIAL_WIDTH * reach) / distance,
            decay_rate(width) / scale,
            (ALLOWANCE + ALLOWANCE_PER_P * p) * sigma**2 * scale,
            _interpolated(LOG_WEIGHTS, sigma),
            1 / gain,
        )

    return np.array([search(abs(k - current), gain) for k, gain in enumerate(gains)], SEARCH)


def _interpolated(table: dict[float, float], at: float) -> float:
    return float(np.interp(at, list(table), list(table.values())))
