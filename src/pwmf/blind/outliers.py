"""Taking the clear outliers out of an image, before its noise is measured and filtered."""

import numpy as np

from pwmf.blind.filling import fill
from pwmf.blind.shot_noise import VarianceLine
from pwmf.blind.spots import SPOT, TRACK, Criteria, erase_spots
from pwmf.blind.stuck_lines import mark_stuck_lines
from pwmf.core.scale import PEAK

_DEVIATIONS = 5.0
_TRACK_DEVIATIONS = 15.0
_CONTRAST = 6.0
_HALO = 0.12
_MOST_HALO = 0.5
_MARGIN = 0.1 * PEAK
# Where the noise is faint or the impulses dense, only values this far out are beyond doubt.
_WIDE_MARGIN = 1.0 * PEAK
# So many long, thin marks are a drawing.
_MOST_TRACK_SHARE = 0.03
_RIDDLED_FROM = 0.04


def remove_outliers(
    levels: np.ndarray,
    missing: np.ndarray | None,
    noise: VarianceLine,
    sensitivity: float,
    threads: int,
    *,
    beyond_only: bool,
) -> np.ndarray:
    """Fill in the spots and stuck lines of planes on the filters' scale, and return their map."""
    margin = _WIDE_MARGIN if beyond_only else _MARGIN
    criteria = Criteria(
        noise,
        deviations=_DEVIATIONS / sensitivity**0.5,
        contrast=_CONTRAST / sensitivity,
        halo=min(_HALO * sensitivity**0.5, _MOST_HALO),
        track_deviations=_TRACK_DEVIATIONS / sensitivity,
        low=-margin,
        high=PEAK + margin,
        towering=PEAK / sensitivity,
        beyond_only=beyond_only,
    )
    outliers = np.zeros(levels.shape, bool)
    for channel, (plane, found) in enumerate(zip(levels, outliers, strict=True)):
        mark_stuck_lines(plane, found, noise, whole_only=beyond_only)
        if found.any():
            fill(plane, found, threads)
        used, before, marks = criteria, plane.copy(), np.zeros(plane.shape, np.uint8)
        erase_spots(plane, marks, criteria, threads)
        if np.count_nonzero(marks == TRACK) > _MOST_TRACK_SHARE * sensitivity * plane.size:
            plane[...], marks[...] = before, 0
            used = criteria._replace(track_deviations=np.inf)
            erase_spots(plane, marks, used, threads)
        if np.count_nonzero(marks == SPOT) > _RIDDLED_FROM * plane.size:
            erase_spots(plane, marks, used._replace(riddled=True), threads)
        found |= marks > 0
        if found.any():
            fill(plane, found if missing is None else found | missing[channel], threads)
    return outliers if missing is None else outliers & ~missing
