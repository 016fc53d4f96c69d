"""Whether a peak arose in the detector, or came through the optics.

A spot is improbable under the noise's law, stands out of the texture around it, and is sharper than
the optics can draw. A peak that fails any of the three is kept.
"""

import numpy as np

from pwmf.blind.spots.criteria import SPOT, TRACK, Criteria, deviation_at
from pwmf.blind.spots.peaks import GROUND_RADIUS
from pwmf.blind.spots.shape import (
    CENTRE,
    CORE,
    CORNERS,
    LARGEST_CLUSTER,
    SIDE,
    SIDES,
    Neighbourhood,
    add_rim,
    grow_core,
    ranked,
)
from pwmf.core.scale import PEAK
from pwmf.simd.compiling import helper

CORE_SHARE = 0.4
"""The pixels above this share of a peak are its core."""
WITHIN_THE_PICTURE, OUTSIDE_IT = 8.0, 1.6
"""A spot is this many times as high as the texture. Less is asked outside the picture's range."""
TEXTURE_QUANTILE = 0.8
"""Which of the heights around a core stands for that texture. Other spots must not."""
LARGE_CORE = 4
"""The contrast that is asked for grows with the number of pixels in a core, up to this many."""
LEAST_PLATEAU, PLATEAU_RIM = 4, 0.05
"""So many pixels at the ceiling are saturated, if any pixel beside them has this share of it."""
WINGS_FROM = 25.0
"""The pixels next to a cluster or track of this many deviations hold some of its charge."""


@helper
def judge(near: Neighbourhood, ground: float, sign: int, criteria: Criteria) -> tuple[int, int]:
    """Return SPOT or TRACK and the number of members to erase, or zeros for anything else."""
    heights, members = near.heights, near.members
    peak = np.float64(heights[CENTRE])
    deviation = deviation_at(criteria, ground)
    level = ground + sign * criteria.tail * peak
    if peak < criteria.deviations * max(deviation, deviation_at(criteria, level)):
        return 0, 0
    core, whole = grow_core(near, CORE_SHARE * peak)
    kind = SPOT if whole and core <= LARGEST_CLUSTER else TRACK
    if not core or (kind == TRACK and (sign < 0 or peak < criteria.track_deviations * deviation)):
        return 0, 0
    # A dark cluster that is no darker than the picture may well be the dot of an i.
    if sign < 0 and core > 1 and ground - peak > criteria.darkest - criteria.deviations * deviation:
        return 0, 0
    contrast = WITHIN_THE_PICTURE if 0 <= ground + sign * peak <= PEAK else OUTSIDE_IT
    texture = _texture(near) - deviation
    if peak * criteria.sensitivity < contrast * min(core, LARGE_CORE) * texture:
        return 0, 0
    sharp, saturated, is_cut = 0, 0, False
    for at in members[:core]:
        if CORE_SHARE * heights[at] > peak:  # this is the shoulder of a higher peak
            return 0, 0
        sharp += _softness(heights, at, deviation) < criteria.softness
        saturated += sign > 0 and ground + heights[at] >= criteria.ceiling - 1e-6 * peak
        for step in SIDES:
            is_cut |= np.isnan(heights[at + step])
    size = add_rim(near, core, core, SIDES)
    if 2 * sharp <= core or size == core:
        return 0, 0
    if saturated * (2 if is_cut else 1) >= LEAST_PLATEAU:  # half may lie beyond the border
        for at in members[core:size]:
            if heights[at] > PLATEAU_RIM * peak + criteria.deviations * deviation:
                return 0, 0
    has_wings = core > 2 and peak > WINGS_FROM * deviation
    return kind, add_rim(near, core, size, CORNERS) if has_wings else core


@helper
def _softness(heights: np.ndarray, at: int, deviation: float) -> float:
    """The lesser of a pixel's softness in its row and in its column. Noise counts in its favour.

    An axis that the border cuts says nothing. In a corner, the neighbours that exist must do.
    """
    least, in_corner = np.inf, 1.0
    for step in (1, SIDE):
        product = 1.0
        for beside in (heights[at - step], heights[at + step]):
            product *= np.inf if np.isnan(beside) else max(beside, 0.0) + deviation
            in_corner *= 1.0 if np.isnan(beside) else max(beside, 0.0) + deviation
        least = min(least, product)
    return (least if least < np.inf else in_corner) ** 0.5 / heights[at]


@helper
def _texture(near: Neighbourhood) -> float:
    """How far from the ground the pixels around the core are."""
    count = 0
    for middle in range(CENTRE - GROUND_RADIUS * SIDE, CENTRE + GROUND_RADIUS * SIDE + 1, SIDE):
        for at in range(middle - GROUND_RADIUS, middle + GROUND_RADIUS + 1):
            if near.roles[at] != CORE and not np.isnan(near.heights[at]):
                near.scratch[count] = abs(near.heights[at])
                count += 1
    return ranked(near.scratch, count, int(TEXTURE_QUANTILE * count)) if count else np.inf
