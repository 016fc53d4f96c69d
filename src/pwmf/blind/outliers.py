"""Taking the clear outliers out of an image, before its noise is measured and filtered."""

import numpy as np

from pwmf.blind.filling import fill
from pwmf.blind.spots import erase_spots
from pwmf.blind.spots.criteria import TRACK, Criteria
from pwmf.blind.stuck_lines import mark_stuck_lines

# So many long, thin marks are a drawing.
_MOST_TRACK_SHARE = 0.03


def remove_outliers(
    levels: np.ndarray, missing: np.ndarray | None, criteria: Criteria, threads: int
) -> np.ndarray:
    """Fill in the spots and stuck lines of planes on the filters' scale, and return their map."""
    outliers = np.zeros(levels.shape, bool)
    criteria = criteria._replace(ceiling=float(levels.max()))
    for channel, (plane, found) in enumerate(zip(levels, outliers, strict=True)):
        mark_stuck_lines(plane, found, criteria.law, whole_only=criteria.margin > 0)
        if found.any():
            fill(plane, found, threads)
        found |= _spots(plane, criteria, threads)
        if found.any():
            fill(plane, found if missing is None else found | missing[channel], threads)
    return outliers if missing is None else outliers & ~missing


def _spots(plane: np.ndarray, criteria: Criteria, threads: int) -> np.ndarray:
    before, marks = plane.copy(), np.zeros(plane.shape, np.uint8)
    erase_spots(plane, marks, criteria, threads)
    if np.count_nonzero(marks == TRACK) > _MOST_TRACK_SHARE * plane.size:
        plane[...], marks[...], criteria = before, 0, criteria._replace(track_deviations=np.inf)
        erase_spots(plane, marks, criteria, threads)
    return marks > 0
