"""Hot and dead pixels, clusters and tracks: whatever is sharper than optics can draw.

A star, a bead or a fine line has passed through a lens, so the pixels around its core carry a good
share of its height. A spot that arose in the detector falls to the background within one pixel, on
some side at least. This module takes only the clear cases, and leaves the rest to the filter.
"""

import math
from typing import NamedTuple

import numpy as np

from pwmf.blind.shot_noise import VarianceLine
from pwmf.core.planes import band_rows
from pwmf.core.threads import for_each_band
from pwmf.simd.compiling import helper, inlined, kernel

SPOT, TRACK = 1, 2

REACH = 8
"""How far from its peak a spot is followed."""
_SIDE = 2 * REACH + 1
_BACKGROUND_RADIUS = 3
_CORE, _RIM = 1, 2
_CORE_SHARE = 0.4
_LARGEST_CLUSTER = 12
_RIM_RANK, _CRISP_RANK = 0.35, 0.8
_LIKE_SHARE = 0.35
_STAR_FLANK = 1.3
_CLIFF_FLANK = 0.5
_FLAT_TOP = 0.8
_DOUBT = 10.0
# The pixels next to a strong cluster or track hold some of its charge.
_WINGS_FROM = 25.0


class Criteria(NamedTuple):
    """What a spot must be."""

    noise: VarianceLine
    deviations: float
    """Its least height, in standard deviations of the noise."""
    contrast: float
    """Its least height, as a multiple of the texture around it."""
    halo: float
    """The greatest share of its height that its rim may have."""
    track_deviations: float
    """The least height of something longer than a cluster."""
    low: float
    high: float
    """A picture has nothing beyond these levels, so a spot there needs no quiet surroundings."""
    towering: float
    """Nor has it a peak as high as this."""
    beyond_only: bool
    riddled: bool = False
    """Whether spots are so common that one with others around it is no sign of texture."""


def erase_spots(plane: np.ndarray, marks: np.ndarray, criteria: Criteria, threads: int) -> None:
    """Set each spot of a plane to its background, and mark it as SPOT or TRACK."""
    peaks = for_each_band(
        lambda top, bottom: _peaks(plane, top, bottom, criteria),
        len(plane),
        band_rows(plane[np.newaxis]),
        threads,
    )
    _erase(plane, marks, np.concatenate(peaks), criteria)


@inlined
def _variance(noise: VarianceLine, level: float) -> float:
    return noise.floor + noise.gain * max(level - noise.darkest, 0.0)


@inlined
def _inside(index: int, size: int) -> int:
    """Mirror an index, without repeating the border, so that no pixel is its own neighbour."""
    index = abs(index)
    return index if index < size else max(2 * size - 2 - index, 0)


@kernel
def _peaks(plane: np.ndarray, top: int, bottom: int, criteria: Criteria) -> np.ndarray:
    """Return the flat indices of the highs and lows that stand well clear of some neighbour."""
    height, width = plane.shape
    found = np.empty((bottom - top) * width, np.int64)
    lowest, highest = np.empty(width + 2, np.float32), np.empty(width + 2, np.float32)
    passes = np.empty(width, np.bool_)
    noise, count = criteria.noise, 0
    least, gain = np.float32(criteria.deviations**2), np.float32(noise.gain)
    floor, darkest = np.float32(noise.floor), np.float32(noise.darkest)
    low, high = np.float32(criteria.low), np.float32(criteria.high)
    for y in range(top, bottom):
        above, row, below = plane[_inside(y - 1, height)], plane[y], plane[_inside(y + 1, height)]
        for x in range(width):
            lowest[x + 1] = min(above[x], row[x], below[x])
            highest[x + 1] = max(above[x], row[x], below[x])
        for ends in (lowest, highest):
            ends[0], ends[width + 1] = ends[1], ends[width]
        for x in range(width):
            first = min(lowest[x], lowest[x + 1], lowest[x + 2])
            last = max(highest[x], highest[x + 1], highest[x + 2])
            value, drop = row[x], last - first
            variance = floor + gain * max(first + last - value - darkest, np.float32(0))
            allowed = (not criteria.beyond_only) | (value < low) | (value > high)
            extreme = (value == first) | (value == last)
            passes[x] = extreme & allowed & (drop * drop > least * variance)
        for x in range(width):
            if passes[x]:
                found[count] = y * width + x
                count += 1
    return found[:count].copy()


@kernel
def _erase(plane: np.ndarray, marks: np.ndarray, peaks: np.ndarray, criteria: Criteria) -> None:
    """Judge each peak, and then the neighbours of each spot, which it may have overshadowed."""
    height, width = plane.shape
    kinds = np.zeros((_SIDE + 2, _SIDE + 2), np.uint8)
    members = np.empty((kinds.size, 2), np.int64)
    scratch = np.empty(kinds.size, np.float32)
    pending = np.empty(16 * kinds.size, np.int64)
    for peak in peaks:
        y, x = divmod(peak, width)
        sign = 1 if _climb(plane, y, x, 1) == (y, x) else -1
        pending[0], waiting = peak, 1
        while waiting:
            waiting -= 1
            y, x = _climb(plane, pending[waiting] // width, pending[waiting] % width, sign)
            if marks[y, x]:
                continue
            kind, size, level = _judge(plane, y, x, sign, criteria, kinds, members, scratch)
            for k in range(size):
                plane[y + members[k, 0], x + members[k, 1]] = level
                marks[y + members[k, 0], x + members[k, 1]] = kind
            least = criteria.deviations * math.sqrt(_variance(criteria.noise, level))
            for k in range(size):
                top, left = y + members[k, 0] - 1, x + members[k, 1] - 1
                for row in range(max(top, 0), min(top + 3, height)):
                    for column in range(max(left, 0), min(left + 3, width)):
                        if waiting < len(pending) and sign * (plane[row, column] - level) > least:
                            pending[waiting] = row * width + column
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


@helper
def _judge(
    plane: np.ndarray,
    y: int,
    x: int,
    sign: int,
    criteria: Criteria,
    kinds: np.ndarray,
    members: np.ndarray,
    scratch: np.ndarray,
) -> tuple[int, int, float]:
    """Return the kind of spot at a peak, how many of `members` it has, and its background."""
    nothing = 0, 0, 0.0
    beyond = plane[y, x] > criteria.high if sign > 0 else plane[y, x] < criteria.low
    if criteria.beyond_only and not beyond:
        return nothing
    count = _read_window(plane, y, x, scratch)
    if not _stands_out(scratch, count, plane[y, x], sign, criteria):
        return nothing
    level = float(_ranked(scratch, count, count // 2))
    peak, deviation = sign * (plane[y, x] - level), math.sqrt(_variance(criteria.noise, level))
    if peak < criteria.deviations * deviation:
        return nothing
    calm = 0
    for k in range(count):
        calm += abs(scratch[k] - level) * criteria.contrast < peak
    if calm < 0.4 * count:
        return nothing

    core, whole = _grow_core(plane, y, x, sign, level + sign * _CORE_SHARE * peak, kinds, members)
    if not core:
        return nothing
    mean = 0.0
    for k in range(core):
        own = sign * (plane[y + members[k, 0], x + members[k, 1]] - level)
        if own * _CORE_SHARE > peak:  # this is the shoulder of something higher
            return nothing
        mean += own / core
    kind = SPOT if whole and core <= _LARGEST_CLUSTER else TRACK
    if kind == TRACK and (peak < criteria.track_deviations * deviation or not (sign > 0 or beyond)):
        return nothing
    flank = _least_flank(plane, y, x, sign, level) + deviation / 2
    if kind == SPOT and _STAR_FLANK * criteria.halo < flank / peak < _FLAT_TOP:
        return nothing

    size, sides = _add_rim(plane, y, x, core, kinds, members)
    if sides == core:
        return nothing
    for k in range(core, sides):
        scratch[k - core] = sign * (plane[y + members[k, 0], x + members[k, 1]] - level)
    rims = sides - core
    rim = _ranked(scratch, rims, int(_RIM_RANK * rims))
    certain = (beyond or core <= 2) if criteria.riddled else (beyond and peak > criteria.towering)
    cliff = certain and flank < _CLIFF_FLANK * criteria.halo * peak
    if rim + deviation / 2 > criteria.halo * mean and not cliff:
        return nothing
    if not certain:
        # A picture has sharp highlights too, but hardly alone on an even ground.
        crisp = (
            _ranked(scratch, rims, int(_CRISP_RANK * rims)) - deviation < criteria.halo * mean / 3
        )
        doubtful = kind == TRACK or (core > 2 and not crisp)
        radius = REACH if doubtful else _BACKGROUND_RADIUS
        alike, texture = _surroundings(plane, y, x, radius, level, _LIKE_SHARE * peak, kinds)
        if alike > 1 + 2 * doubtful:
            return nothing
        if doubtful and (texture - deviation) * _DOUBT * criteria.contrast > peak:
            return nothing
    return kind, size if core > 2 and peak > _WINGS_FROM * deviation else core, level


@inlined
def _least_flank(plane: np.ndarray, y: int, x: int, sign: int, level: float) -> float:
    """The least height of a peak's four neighbours, all of which share in even a narrow star."""
    least = np.inf
    for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        value = plane[_inside(y + dy, plane.shape[0]), _inside(x + dx, plane.shape[1])]
        least = min(least, sign * (value - level))
    return least


@inlined
def _stands_out(
    window: np.ndarray, count: int, value: float, sign: int, criteria: Criteria
) -> bool:
    """A quick form of the test of height, which spares most peaks the search for a median."""
    noise, least, clear = criteria.noise, np.float32(criteria.deviations**2), np.int32(0)
    floor, gain, darkest = (
        np.float32(noise.floor),
        np.float32(noise.gain),
        np.float32(noise.darkest),
    )
    for k in range(count):
        height = np.float32(sign) * (value - window[k])
        variance = floor + gain * max(window[k] - darkest, np.float32(0))
        clear = np.int32(clear + (height * abs(height) >= least * variance))
    return bool(clear >= count // 2)


@inlined
def _read_window(plane: np.ndarray, y: int, x: int, values: np.ndarray) -> int:
    side = 2 * _BACKGROUND_RADIUS + 1
    for dx in range(side):
        column = np.uintp(_inside(x + dx - _BACKGROUND_RADIUS, plane.shape[1]))
        for dy in range(side):
            row = np.uintp(_inside(y + dy - _BACKGROUND_RADIUS, plane.shape[0]))
            values[dx * side + dy] = plane[row, column]
    return side * side


@inlined
def _ranked(values: np.ndarray, count: int, rank: int) -> np.float32:
    """Return the value with `rank` others below it. For so few, counting beats sorting."""
    low, high = np.float32(-np.inf), np.float32(np.inf)
    for k in range(count):
        value = values[k]
        if low < value < high:
            below = np.int32(0)
            for other in range(count):
                below = np.int32(below + (values[other] < value))
            if below > rank:
                high = value
            else:
                low = value
    return low


@helper
def _grow_core(
    plane: np.ndarray,
    y: int,
    x: int,
    sign: int,
    limit: float,
    kinds: np.ndarray,
    members: np.ndarray,
) -> tuple[int, bool]:
    """List the connected pixels beyond `limit`, and say whether they end within REACH.

    Return none of them if they are an object: more than a cluster, and thicker than a track.
    """
    kinds[:] = 0
    kinds[REACH + 1, REACH + 1], members[0, 0], members[0, 1] = _CORE, 0, 0
    size, done, whole, thick = 1, 0, True, False
    while done < size:
        dy, dx, inner = members[done, 0], members[done, 1], True
        done += 1
        for row in range(max(dy - 1, -y), min(dy + 2, plane.shape[0] - y)):
            for column in range(max(dx - 1, -x), min(dx + 2, plane.shape[1] - x)):
                if sign * (plane[y + row, x + column] - limit) <= 0:
                    inner = False
                elif max(abs(row), abs(column)) > REACH:
                    whole = False
                elif not kinds[REACH + 1 + row, REACH + 1 + column]:
                    kinds[REACH + 1 + row, REACH + 1 + column] = _CORE
                    members[size, 0], members[size, 1] = row, column
                    size += 1
        thick |= inner
        if thick and size > _LARGEST_CLUSTER:
            return 0, False
    return size, whole


@helper
def _add_rim(
    plane: np.ndarray, y: int, x: int, core: int, kinds: np.ndarray, members: np.ndarray
) -> tuple[int, int]:
    """List the pixels that share a side with the core, then those that share a corner.

    Return how long the list is at the end, and how long it was before the corners.
    """
    size = sides = core
    for distance in (1, 2):
        sides = size
        for k in range(core):
            dy, dx = members[k, 0], members[k, 1]
            for row in range(max(dy - 1, -y, -REACH), min(dy + 2, len(plane) - y, REACH + 1)):
                for column in range(
                    max(dx - 1, -x, -REACH), min(dx + 2, plane.shape[1] - x, REACH + 1)
                ):
                    fresh = not kinds[REACH + 1 + row, REACH + 1 + column]
                    if fresh and abs(row - dy) + abs(column - dx) == distance:
                        kinds[REACH + 1 + row, REACH + 1 + column] = _RIM
                        members[size, 0], members[size, 1] = row, column
                        size += 1
    return size, sides


@helper
def _surroundings(
    plane: np.ndarray, y: int, x: int, radius: int, level: float, limit: float, kinds: np.ndarray
) -> tuple[int, float]:
    """Count the values around a core that are `limit` from `level`; give the mean distance too."""
    alike, count, total = 0, 0, 0.0
    for row in range(max(-radius, -y), min(radius + 1, plane.shape[0] - y)):
        for column in range(max(-radius, -x), min(radius + 1, plane.shape[1] - x)):
            if kinds[REACH + 1 + row, REACH + 1 + column] != _CORE:
                distance = abs(plane[y + row, x + column] - level)
                alike, count, total = alike + (distance > limit), count + 1, total + distance
    return alike, total / max(count, 1)
