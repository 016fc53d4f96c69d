"""Whether a peak arose in the detector, or came through the optics.

A star, a bead or a fine line has passed through a lens, so the pixels around its core carry a good
share of its height. A spot falls to the background within one pixel, on some side at least.
"""

import numpy as np

from pwmf.blind.spots.criteria import SPOT, TRACK, Criteria
from pwmf.blind.spots.peaks import GROUND_RADIUS
from pwmf.blind.spots.shape import (
    CENTRE,
    CORE,
    CORNERS,
    LARGEST_CLUSTER,
    REACH,
    SIDE,
    SIDES,
    Neighbourhood,
    add_rim,
    grow_core,
    ranked,
)
from pwmf.simd.compiling import helper

CORE_SHARE = 0.4
CALM_SHARE = 0.45
LOW_RIM, HIGH_RIM = 0.35, 0.8
"""Quantiles of the rim's heights."""
STAR_FLANK, CLIFF_FLANK, CRISP_RIM, LONE_RIM = 1.3, 0.5, 1 / 3, 1.3
"""Multiples of the halo that the criteria allow."""
LARGEST_CRISP = 4
FLAT_TOP = 0.8
ALIKE_SHARE, ALIKE_DEVIATIONS = 0.35, 3.0
DOUBT = 10.0
WINGS_FROM = 25.0
"""The pixels next to a cluster or track of this many deviations hold some of its charge."""


@helper
def judge(
    near: Neighbourhood, deviation: float, sign: int, beyond: bool, criteria: Criteria
) -> tuple[int, int]:
    """Return SPOT or TRACK and the number of members to erase, or zeros for anything else."""
    heights, members = near.heights, near.members
    peak = np.float64(heights[CENTRE])
    # Counts have a longer tail above their mean than a Gaussian has.
    skew = criteria.deviations * criteria.noise.gain / 4 if sign > 0 else 0.0
    if peak < criteria.deviations * (deviation + skew):
        return 0, 0
    core, whole = grow_core(near, CORE_SHARE * peak)
    mean = highest = 0.0
    for k in range(core):
        mean, highest = mean + heights[members[k]] / core, max(highest, heights[members[k]])
    if not core or CORE_SHARE * highest > peak:  # an object, or the shoulder of a higher peak
        return 0, 0
    # Among crowded stars the background is uncertain, and with it the rim.
    contrast = criteria.contrast / (2 if beyond and core <= 2 else 1)
    rough, count, _ = _surroundings(near, GROUND_RADIUS, peak / contrast)
    if count - rough < CALM_SHARE * count:
        return 0, 0
    kind = SPOT if whole and core <= LARGEST_CLUSTER else TRACK
    if kind == TRACK and (peak < criteria.track_deviations * deviation or not (sign > 0 or beyond)):
        return 0, 0

    halo = criteria.halo * (LONE_RIM if core == 1 else 1)
    # All four neighbours share in even the narrowest star.
    flank = np.inf
    for step in SIDES:
        if heights[CENTRE + step] < flank:
            flank = heights[CENTRE + step]
    flank = (flank + deviation / 2) / peak
    if kind == SPOT and STAR_FLANK * halo < flank < FLAT_TOP:
        return 0, 0

    size = add_rim(near, core, core, SIDES)
    if size == core:
        return 0, 0
    signs = int(beyond) + int(core <= 2) + int(criteria.riddled)
    certain = peak > criteria.towering or signs >= 2
    sharp = _rim(near, core, size, LOW_RIM) + deviation / 2 <= halo * mean
    if not (sharp or (certain and flank < CLIFF_FLANK * criteria.halo)):
        return 0, 0
    if not certain:
        crisp = _rim(near, core, size, HIGH_RIM) - deviation < CRISP_RIM * criteria.halo * mean
        crisp &= core <= LARGEST_CRISP
        if not _is_alone(near, deviation, kind == TRACK or (core > 2 and not crisp), criteria):
            return 0, 0
    has_wings = core > 2 and peak > WINGS_FROM * deviation
    return kind, add_rim(near, core, size, CORNERS) if has_wings else core


@helper
def _rim(near: Neighbourhood, core: int, size: int, quantile: float) -> float:
    for k in range(size - core):
        near.scratch[k] = near.heights[near.members[core + k]]
    return ranked(near.scratch, size - core, int(quantile * (size - core)))


@helper
def _is_alone(near: Neighbourhood, deviation: float, doubtful: bool, criteria: Criteria) -> bool:
    """A picture has sharp highlights and strokes too, but hardly alone on an even ground."""
    peak = np.float64(near.heights[CENTRE])
    limit = max(ALIKE_SHARE * peak, ALIKE_DEVIATIONS * deviation)
    if not doubtful:
        return _surroundings(near, GROUND_RADIUS, limit)[0] <= 1
    alike, count, total = _surroundings(near, REACH, limit)
    roughness = total / count - deviation
    return alike <= 3 and bool(roughness * DOUBT * criteria.contrast <= peak)


@helper
def _surroundings(near: Neighbourhood, radius: int, limit: float) -> tuple[int, int, float]:
    """Outside the core: count the values beyond `limit`, count all, and sum their distances."""
    above, count, total = 0, 0, 0.0
    for middle in range(CENTRE - radius * SIDE, CENTRE + radius * SIDE + 1, SIDE):
        for at in range(np.uintp(middle - radius), np.uintp(middle + radius + 1)):
            distance = abs(near.heights[at])
            if near.roles[at] != CORE and distance >= 0:
                above, count, total = above + (distance > limit), count + 1, total + distance
    return above, count, total
