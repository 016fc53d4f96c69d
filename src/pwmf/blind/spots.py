"""Hot and dead pixels, clusters and tracks: whatever is sharper than optics can draw.

Only the clear cases are taken out. The rest are left to the filter.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pwmf.blind.noise_law import NoiseLaw
from pwmf.core.planes import block_rows
from pwmf.core.scale import PEAK
from pwmf.core.threads import for_each_row_block
from pwmf.simd.compiling import helper, inlined, kernel
from pwmf.simd.lanes import (
    WIDTH,
    broadcast,
    count_bits,
    lanes_below,
    load,
    load_lanes,
    maximum,
    minimum,
    store,
)

# What a spot must be, and how the sensitivity changes that.


SPOT, TRACK = 1, 2
"""A spot has a few pixels, and a track is long and thin."""

_DEVIATIONS = 5.0
_TRACK_DEVIATIONS = 15.0
_UNKNOWN_NOISE = 0.02


class Criteria(NamedTuple):
    """All on the filters' scale, on which the signal lies from 0 to 255."""

    gain: float
    floor: float
    darkest: float
    """These three are the noise's law."""
    deviations: float
    """A spot's least height, in standard deviations of the noise."""
    tail: float
    """Counts have a long upper tail, so that deviation is taken at this share of the height."""
    track_deviations: float
    """The least height of a track."""
    sensitivity: float
    """It divides the contrast with the texture nearby that a spot must have."""
    softness: float
    """What is softer than this came through the optics."""
    margin: float
    """A spot lies at least this far outside 0-255. It is -inf if a spot may have any value."""
    ceiling: float = math.inf
    """The frame's greatest value, at which it may be saturated."""

    @property
    def law(self) -> NoiseLaw:
        return NoiseLaw(self.gain, self.floor, self.darkest)

    @classmethod
    def of(
        cls, law: NoiseLaw, softness: float, sensitivity: float, *, beyond_only: bool
    ) -> "Criteria":
        """With `beyond_only`, take only what lies a whole range away from the signal."""
        return cls(
            float(law.gain),
            float(law.floor),
            float(law.darkest),
            deviations=_DEVIATIONS / sensitivity**0.5,
            # A quarter is right for Poisson's law. But single counts also vary in size.
            tail=1.0 if law.counts else 0.25,
            track_deviations=_TRACK_DEVIATIONS / sensitivity,
            sensitivity=float(sensitivity),
            softness=min(softness * sensitivity**0.5, 0.5),
            margin=PEAK / sensitivity if beyond_only else -math.inf,
        )


@inlined
def is_beyond(criteria: Criteria, value: float, sign: int) -> bool:
    """Whether a high (sign 1) or a low (sign -1) lies far enough outside the signal's range."""
    return sign * (value - PEAK / 2) > PEAK / 2 + criteria.margin


@inlined
def deviation_at(criteria: Criteria, brightness: float) -> float:
    """The noise's deviation at a brightness. That of a very bright object may be unknown."""
    modelled = (criteria.floor + criteria.gain * max(brightness - criteria.darkest, 0.0)) ** 0.5
    return max(modelled, _UNKNOWN_NOISE * (abs(brightness - PEAK / 2) - 1.5 * PEAK))


# The quick search for highs and lows that stand clear of the noise.


GROUND_RADIUS = 3
GROUND_SIDE = 2 * GROUND_RADIUS + 1
GROUND_SIZE = GROUND_SIDE**2

_ROW_LANES = 8
_GROUND_LANES = 2**GROUND_SIDE - 1


def find_peaks(plane: np.ndarray, top: int, bottom: int, criteria: Criteria) -> np.ndarray:
    """Return (row, column, sign) of each extreme of a 3x3 window that clears half its ground."""
    height, width = plane.shape
    rows = np.pad(np.arange(height), GROUND_RADIUS, "reflect")[top : bottom + 2 * GROUND_RADIUS]
    block = np.pad(plane[rows], [(0, 0), (GROUND_RADIUS, GROUND_RADIUS + WIDTH)], "reflect")
    found = np.empty(((bottom - top) * width, 3), np.int32)
    count = _search(np.ascontiguousarray(block), width, criteria, found)
    return found[:count] + np.array([top, 0, 0], np.int32)


@kernel
def _search(block: np.ndarray, width: int, criteria: Criteria, found: np.ndarray) -> int:
    count, stride = 0, block.shape[1]
    for y in range(len(block) - 2 * GROUND_RADIUS):
        for left in range(0, width, WIDTH):
            highs, lows = _extremes(
                block, (y + GROUND_RADIUS) * stride + left + GROUND_RADIUS, criteria
            )
            candidates = highs | lows
            while candidates:
                lane = trailing_zeros(candidates)
                candidates &= candidates - 1
                x, sign = left + lane, 1 if highs >> lane & 1 else -1
                value = block[y + GROUND_RADIUS, x + GROUND_RADIUS]
                if x >= width or not is_beyond(criteria, value, sign):
                    continue
                clear = 0
                for row in range(y, y + GROUND_SIDE):
                    ground = load_lanes(block, row * stride + x, _ROW_LANES)
                    far = _far((value - ground) * float(sign), ground, criteria)
                    clear += count_bits(far & _GROUND_LANES)
                if clear >= GROUND_SIZE // 2:
                    found[count, 0], found[count, 1], found[count, 2] = y, x, sign
                    count += 1
    return count


@inlined
def _extremes(block: np.ndarray, i: int, criteria: Criteria) -> tuple[int, int]:
    """Return a bit for each lane that is a high, and a low, and is far from some neighbour."""
    low = high = value = load(block, i)
    for k in (1, block.shape[1] - 1, block.shape[1], block.shape[1] + 1):
        before, after = load(block, i - k), load(block, i + k)
        low, high = minimum(minimum(before, after), low), maximum(maximum(before, after), high)
    highs = ~lanes_below(value - high, 0.0) & _far(high - low, low, criteria)
    return highs, ~lanes_below(low - value, 0.0) & _far(high - low, high, criteria)


@inlined
def _far(height: Any, brightness: Any, criteria: Criteria) -> int:
    """Return a bit for each lane where the noise at `brightness` could hardly rise by `height`."""
    least = criteria.deviations**2
    limit = (
        maximum(brightness - criteria.darkest, 0.0) * (least * criteria.gain)
        + least * criteria.floor
    )
    return lanes_below(limit - height * abs(height), 0.0)


@helper
def read_ground(ground: np.ndarray, plane: np.ndarray, y: int, x: int) -> None:
    """Copy the 7x7 window around a pixel, mirrored at the plane's borders."""
    for dx in range(GROUND_SIDE):
        column = np.uintp(_mirrored(x + dx - GROUND_RADIUS, plane.shape[1]))
        for dy in range(GROUND_SIDE):
            row = np.uintp(_mirrored(y + dy - GROUND_RADIUS, plane.shape[0]))
            ground[dy * GROUND_SIDE + dx] = plane[row, column]


@inlined
def _mirrored(index: int, size: int) -> int:
    """Mirror an index without repeating the border, so that no pixel is its own neighbour."""
    index = abs(index)
    return index if index < size else max(2 * size - 2 - index, 0)


# The core of a peak and the rim around it, in a flat window of heights above the background.
#
# Places outside the image hold NaN, which fails every comparison.


REACH = 8
"""How far from its peak a spot is followed."""
SIDE = 2 * REACH + 3
CENTRE = SIDE * SIDE // 2
LARGEST_CLUSTER = 12
LEAST_INNER = 3
"""A core is wide if so many pixels have it on all four sides. Two tracks that cross have fewer."""
CORE, RIM = 1, 2

SIDES = (-SIDE, -1, 1, SIDE)
CORNERS = (-SIDE - 1, -SIDE + 1, SIDE - 1, SIDE + 1)
DISTANCES = np.abs(np.indices((SIDE, SIDE)) - REACH - 1).max(axis=0).ravel()


class Neighbourhood(NamedTuple):
    """The memory in which one peak after another is examined."""

    heights: np.ndarray
    roles: np.ndarray
    members: np.ndarray
    """The places of the core, and then of the rim."""
    scratch: np.ndarray


@helper
def new_neighbourhood() -> Neighbourhood:
    size = SIDE * SIDE
    return Neighbourhood(
        np.empty(size, np.float32),
        np.empty(size, np.uint8),
        np.empty(size, np.int64),
        np.empty(size + WIDTH, np.float32),
    )


@helper
def read_heights(
    near: Neighbourhood, plane: np.ndarray, y: int, x: int, sign: int, brightness: float
) -> None:
    """Centre the window on a pixel. For a low, heights are measured downwards."""
    near.roles[:] = 0
    (height, width), top, left = plane.shape, y - REACH - 1, x - REACH - 1
    for row in range(SIDE):
        inside = 0 <= top + row < height
        if inside and 0 <= left <= width - SIDE:
            for k in (0, SIDE - WIDTH):  # two vectors that overlap cover the row
                values = load(plane, (top + row) * width + left + k)
                store(near.heights, row * SIDE + k, (values - brightness) * float(sign))
            continue
        for k in range(SIDE):
            value = plane[top + row, left + k] if inside and 0 <= left + k < width else np.nan
            near.heights[row * SIDE + k] = (value - np.float32(brightness)) * sign


@helper
def grow_core(near: Neighbourhood, limit: float) -> tuple[int, bool]:
    """List the places above `limit` that connect to the peak. Say whether they end within reach.

    Count none of them if they are an object: more than a cluster, and over two pixels wide.
    """
    heights, roles, members = near.heights, near.roles, near.members
    roles[CENTRE], members[0] = CORE, CENTRE
    size, done, whole, inner = 1, 0, True, 0
    while done < size:
        is_inner = True
        for step in SIDES:
            is_inner &= not heights[members[done] + step] <= limit
        for step in SIDES + CORNERS:
            at = members[done] + step
            if heights[at] > limit and DISTANCES[at] > REACH:
                whole = False
            elif heights[at] > limit and not roles[at]:
                roles[at], members[size] = CORE, at
                size += 1
        done, inner = done + 1, inner + is_inner
        if inner >= LEAST_INNER and size > LARGEST_CLUSTER:
            return 0, False
    return size, whole


@helper
def add_rim(near: Neighbourhood, core: int, size: int, steps: tuple[int, ...]) -> int:
    """Extend the list of `size` members by the places one of `steps` from the core."""
    for k in range(core):
        for step in steps:
            at = near.members[k] + step
            if not (near.roles[at] or np.isnan(near.heights[at]) or DISTANCES[at] > REACH):
                near.roles[at], near.members[size] = RIM, at
                size += 1
    return size


@inlined
def ranked(values: np.ndarray, count: int, rank: int) -> float:
    """Return the value with `rank` others below it. For so few, counting beats sorting.

    One vector of `values` after the first `count` is overwritten.
    """
    store(values, count, broadcast(np.inf))
    low, high = np.float32(-np.inf), np.float32(np.inf)
    for k in range(count):
        value = values[k]
        if low < value < high:
            below = 0
            for start in range(0, count, WIDTH):
                below += count_bits(lanes_below(load(values, start), value))
            if below > rank:
                high = value
            else:
                low = value
    return np.float64(low)


# Whether a peak arose in the detector, or came through the optics.
#
# A spot is improbable under the noise's law, stands out of the texture around it, and is sharper
# than the optics can draw. A peak that fails any of the three is kept.


CORE_SHARE = 0.4
"""The pixels above this share of a peak are its core."""
WITHIN_THE_SIGNAL, OUTSIDE_IT = 8.0, 1.6
"""A spot is this many times as high as the texture. Less is asked outside the signal's range."""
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
    brightness = ground + sign * criteria.tail * peak
    if peak < criteria.deviations * max(deviation, deviation_at(criteria, brightness)):
        return 0, 0
    core, whole = grow_core(near, CORE_SHARE * peak)
    kind = SPOT if whole and core <= LARGEST_CLUSTER else TRACK
    if not core or (kind == TRACK and (sign < 0 or peak < criteria.track_deviations * deviation)):
        return 0, 0
    # A dark cluster that is no darker than the signal may well be the dot of an i.
    if sign < 0 and core > 1 and ground - peak > criteria.darkest - criteria.deviations * deviation:
        return 0, 0
    contrast = WITHIN_THE_SIGNAL if 0 <= ground + sign * peak <= PEAK else OUTSIDE_IT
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


# Finding and erasing the spots of a plane.


_MOST_PENDING = 4096


def erase_spots(plane: np.ndarray, marks: np.ndarray, criteria: Criteria, threads: int) -> None:
    """Set each spot of a float32 plane to its background, and mark it as SPOT or TRACK."""
    peaks = for_each_row_block(
        lambda top, bottom: find_peaks(plane, top, bottom, criteria),
        len(plane),
        block_rows(plane[np.newaxis]),
        threads,
    )
    _erase(plane, marks, np.concatenate(peaks), criteria)


@kernel
def _erase(plane: np.ndarray, marks: np.ndarray, peaks: np.ndarray, criteria: Criteria) -> None:
    """Judge each peak, and then whatever stands next to a spot, which may have overshadowed it."""
    near, pending = new_neighbourhood(), np.empty((_MOST_PENDING, 2), np.int64)
    for index in range(len(peaks)):
        pending[0, 0], pending[0, 1], sign = peaks[index, 0], peaks[index, 1], int(peaks[index, 2])
        waiting = 1
        while waiting:
            waiting -= 1
            y, x = _climb(plane, pending[waiting, 0], pending[waiting, 1], sign)
            if marks[y, x] or not is_beyond(criteria, plane[y, x], sign):
                continue
            read_ground(near.scratch, plane, y, x)
            brightness = ranked(near.scratch, GROUND_SIZE, GROUND_SIZE // 2)
            read_heights(near, plane, y, x, sign, brightness)
            deviation = deviation_at(criteria, brightness)
            kind, size = judge(near, brightness, sign, criteria)
            places = near.members[:size]
            for place in places:
                row, column = y + place // SIDE - REACH - 1, x + place % SIDE - REACH - 1
                plane[row, column], marks[row, column], near.heights[place] = brightness, kind, 0
            for place in places:
                for start in (place - SIDE - 1, place - 1, place + SIDE - 1):
                    for at in range(start, start + 3):
                        high = near.heights[at] > criteria.deviations * deviation
                        if high and waiting < _MOST_PENDING:
                            pending[waiting, 0] = y + at // SIDE - REACH - 1
                            pending[waiting, 1] = x + at % SIDE - REACH - 1
                            waiting += 1


@helper
def _climb(plane: np.ndarray, y: int, x: int, sign: int) -> tuple[int, int]:
    """Go uphill, or downhill for a negative sign, to the nearest peak."""
    for _ in range(REACH):
        start = y, x
        for row in range(max(start[0] - 1, 0), min(start[0] + 2, plane.shape[0])):
            for column in range(max(start[1] - 1, 0), min(start[1] + 2, plane.shape[1])):
                if sign * plane[row, column] > sign * plane[y, x]:
                    y, x = row, column
        if (y, x) == start:
            break
    return y, x
