"""Values for missing pixels, made from the known ones alone."""

import numpy as np

from pwmf.blind.windows import mirrored, window_sum
from pwmf.core.planes import block_rows
from pwmf.core.threads import for_each_row_block
from pwmf.simd.compiling import helper, kernel

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
_WIDEST_GAP = 8
_RADIUS = 3

_GROWTH_STEPS = 4
_SMOOTHING_STEPS = 5
_SMOOTHING_RATE = 0.6
MARGIN = _GROWTH_STEPS + 2 * _SMOOTHING_STEPS
"""How far a smoothly filled value can depend on others."""


def fill(plane: np.ndarray, missing: np.ndarray, threads: int) -> None:
    """Fill a plane in place: narrow gaps along the signal's lines, and wide ones smoothly."""
    left = np.zeros(plane.shape, bool)
    for_each_row_block(
        lambda top, bottom: _fill_along_lines(plane, missing, left, top, bottom),
        len(plane),
        block_rows(plane[np.newaxis]),
        threads,
    )
    if left.any():
        plane[left] = _coarse_to_fine(plane, ~left)[left]


def fill_planes(planes: np.ndarray, missing: np.ndarray, threads: int) -> None:
    """Do as `fill` does, for each channel."""
    for plane, gaps in zip(planes, missing, strict=True):
        fill(plane, gaps, threads)


def smoothly_filled(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Grow the known values into scattered missing ones, then bend those into a smooth surface."""
    if not missing.any():
        return values
    result, known = values, ~missing
    for _ in range(_GROWTH_STEPS):
        result, known = _grown(result, known)
        if known.all():
            break
    # Gradient descent on the squared Laplacian, whose operator has 20 at its centre.
    rate = missing * np.float32(_SMOOTHING_RATE / 20)
    for _ in range(_SMOOTHING_STEPS):
        result = result - rate * _laplacian(_laplacian(result))
    return result


def _grown(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = window_sum(known.astype(np.float32), 1)
    reached = ~known & (count > 0)
    means = window_sum(values * known, 1) / np.maximum(count, 1)
    return np.where(reached, means, values), known | reached


def _coarse_to_fine(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fill a hole of any size, from a copy at half the resolution whose holes are half as wide."""
    plane, known = _grown(plane, known)
    if known.all() or not known.any():
        return plane
    total, count = (
        window_sum(part, 1)[::2, ::2] for part in (plane * known, known * np.float32(1))
    )
    coarse = _coarse_to_fine(total / np.maximum(count, 1), count > 0)
    enlarged = coarse.repeat(2, axis=0).repeat(2, axis=1)[: len(plane), : plane.shape[1]]
    return np.where(known, plane, window_sum(enlarged, 1) / 9)


def _laplacian(values: np.ndarray) -> np.ndarray:
    padded = mirrored(values, 1)
    vertical = padded[..., :-2, 1:-1] + padded[..., 2:, 1:-1]
    return vertical + padded[..., 1:-1, :-2] + padded[..., 1:-1, 2:] - 4 * values


@kernel
def _fill_along_lines(
    plane: np.ndarray, missing: np.ndarray, left: np.ndarray, top: int, bottom: int
) -> None:
    """Interpolate in four directions, and trust each by how little the signal varies along it."""
    guesses, errors = np.zeros(len(_DIRECTIONS)), np.zeros(len(_DIRECTIONS))
    for y in range(top, bottom):
        for x in range(plane.shape[1]):
            if not missing[y, x]:
                continue
            errors[:] = np.inf
            for k, (dy, dx) in enumerate(_DIRECTIONS):
                ahead, after = _nearest_known(plane, missing, y, x, dy, dx)
                behind, before = _nearest_known(plane, missing, y, x, -dy, -dx)
                if ahead and behind:
                    gap = ahead + behind
                    guesses[k] = (after * behind + before * ahead) / gap
                    jump = (after - before) ** 2 / gap
                    errors[k] = gap * _roughness(plane, missing, y, x, dy, dx, jump) + jump / 4
            least, total, mass = errors.min(), 0.0, 0.0
            if least == np.inf:
                left[y, x] = True
                continue
            for k in range(len(errors)):
                weight = (least / errors[k]) ** 2 if errors[k] > least else 1.0
                total, mass = total + weight * guesses[k], mass + weight
            plane[y, x] = total / mass


@helper
def _nearest_known(
    plane: np.ndarray, missing: np.ndarray, y: int, x: int, dy: int, dx: int
) -> tuple[int, float]:
    """Return the number of steps to a known pixel, or 0 if there is none near, and its value."""
    for steps in range(1, _WIDEST_GAP + 1):
        row, column = y + steps * dy, x + steps * dx
        if not (0 <= row < plane.shape[0] and 0 <= column < plane.shape[1]):
            break
        if not missing[row, column]:
            return steps, np.float64(plane[row, column])
    return 0, 0.0


@helper
def _roughness(
    plane: np.ndarray, missing: np.ndarray, y: int, x: int, dy: int, dx: int, otherwise: float
) -> float:
    """The mean square of the differences between known pixels one step apart, near (y, x)."""
    height, width = plane.shape
    total, count = 0.0, 0
    for row in range(max(y - _RADIUS, 0), min(y + _RADIUS + 1, height) - dy):
        for column in range(
            max(x - _RADIUS, 0) + max(-dx, 0), min(x + _RADIUS + 1, width) - max(dx, 0)
        ):
            if not (missing[row, column] or missing[row + dy, column + dx]):
                total += np.float64(plane[row, column] - plane[row + dy, column + dx]) ** 2
                count += 1
    return total / count if count else otherwise


# Areas without any measurement, such as the gaps between a detector's modules.


_SAMPLED_LINES = 256
_FAR_IN_RANGES = 8


def find_gaps(planes: np.ndarray, extent: tuple[float, float]) -> np.ndarray | None:
    """Mark the wide areas that have the frame's least or greatest value, far beyond its signal.

    Clusters and thin lines of that value are outliers, and are left to be filled in.
    """
    rows, columns = (-(-size // _SAMPLED_LINES) for size in planes.shape[1:])
    sample, found = planes[:, ::rows, ::columns].astype(np.float64), None
    for end, other_end in (extent, extent[::-1]):
        picture = sample[sample != end]
        low, high = np.quantile(picture, (0.01, 0.99)) if picture.size else (0, 0)
        if low == high:  # nearly all is one value, as among very few counts
            low, high = picture.min(initial=other_end), picture.max(initial=other_end)
        if not 0 < _FAR_IN_RANGES * (high - low) < max(end - high, low - end):
            continue
        is_at_end = planes == end
        inner = window_sum(is_at_end.astype(np.uint8), 1) == 9
        cores = inner & (window_sum(inner.astype(np.uint8), 1) >= 4)  # of 4x4 pixels at least
        if cores.any():
            wide = is_at_end & (window_sum(cores.astype(np.uint8), 2) > 0)
            found = wide if found is None else found | wide
    return found
