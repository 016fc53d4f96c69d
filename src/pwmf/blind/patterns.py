"""Faults of a detector that one frame cannot tell from its picture. They are named, and stay."""

from collections.abc import Iterator

import numpy as np

_DEVIATIONS = 6.0
_LEAST_BANDS, _BANDED_SHARE = 3, 0.005
"""More steps of half those deviations than this, plus this share of the rows, are no chance."""
_LEAST_LENGTH, _MOST_LENGTH = 64, 512
"""The number of pixels by which a line is judged."""
_LEAST_STEP = 0.35
"""In standard deviations of the noise. Most real detectors have fainter ones."""
_MEDIAN_DISTANCE = 0.67
"""That of a standard normal variable from its mean."""
_BLOCK_SIDES = range(4, 8)
_MOST_BLOCKS, _MOST_NAMED = 4096, 3
_ADVICE = "if the detector is at fault, mark such pixels with --defects (in Python, defects)"


def pattern_notes(planes: np.ndarray, sigma: float) -> Iterator[str]:
    """Examine planes with grain, whose outliers have been filled in."""
    found: dict[str, list[str]] = {"row": [], "column": [], "block": []}
    for plane in planes:
        found["row"] += map(str, offset_rows(plane))
        found["column"] += map(str, offset_rows(plane.T))
        found["block"] += (f"({y}, {x})" for y, x in blocks(plane, sigma))
    for kind, places in found.items():
        if places := list(dict.fromkeys(places)):
            more = f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
            what = (
                "a sharp-edged block was left at (row, column)"
                if kind == "block"
                else f"a step in level along a whole {kind} was left at {kind}"
            )
            yield f"{what} {', '.join(places[:_MOST_NAMED])}{more}; {_ADVICE}"


def offset_rows(plane: np.ndarray) -> list[int]:
    """Return the rows at which the level jumps from end to end, more sharply than optics draw."""
    if plane.shape[1] < _LEAST_LENGTH or len(plane) < _LEAST_LENGTH:
        return []
    steps = np.diff(plane[:, :: -(-plane.shape[1] // _MOST_LENGTH)].astype(np.float64), axis=0)
    middle = np.median(steps, axis=1, keepdims=True)
    scatter = np.median(abs(steps - middle), axis=1, keepdims=True) / _MEDIAN_DISTANCE
    # A median would do, but that of whole numbers moves in jumps.
    steps = np.clip(steps, middle - 3 * scatter, middle + 3 * scatter)
    quarters = np.array([it.mean(axis=1) for it in np.array_split(steps, 4, axis=1)])
    jump, deviation = steps.mean(axis=1), steps.std(axis=1)
    error = deviation / steps.shape[1] ** 0.5
    is_even = (quarters * np.sign(jump)).min(axis=0) > abs(jump) / 3
    # Through a lens, a step would go on in the same direction on one side or the other.
    before, after = np.r_[0, jump[:-1]] * np.sign(jump), np.r_[jump[1:], 0] * np.sign(jump)
    is_sharp = np.maximum(before, after) < abs(jump) / 3
    is_visible = abs(jump) > _LEAST_STEP * deviation / 2**0.5
    is_step = is_even & is_sharp & (error > 0) & is_visible & (abs(jump) > _DEVIATIONS / 2 * error)
    faint, clear = (
        _first_rows(it) for it in (is_step, is_step & (abs(jump) > _DEVIATIONS * error))
    )
    return faint if len(faint) > _LEAST_BANDS + _BANDED_SHARE * len(plane) else clear


def _first_rows(is_step: np.ndarray) -> list[int]:
    rows = np.flatnonzero(is_step) + 1
    return rows[np.diff(rows, prepend=-1) > 1].tolist()  # a single row has a step on each side


def blocks(plane: np.ndarray, sigma: float) -> list[list[int]]:
    """Return the top left corner of each small rectangle that is far above or below its rim."""
    reach = _BLOCK_SIDES[-1] + 2
    if min(plane.shape) <= reach:
        return []
    values, found = plane.astype(np.result_type(plane, np.float32)), []
    limit = np.float64(_DEVIATIONS * sigma)
    for heights in (values, -values):
        windows = np.lib.stride_tricks.sliding_window_view(heights, (reach, reach))
        rise = windows[..., 1, 1] - np.maximum(windows[..., 0, 1], windows[..., 1, 0])
        corners = np.argwhere(rise > limit)[:_MOST_BLOCKS]
        near = windows[tuple(corners.T)]
        for rows, columns in np.ndindex(len(_BLOCK_SIDES), len(_BLOCK_SIDES)):
            box = near[:, : _BLOCK_SIDES[rows] + 2, : _BLOCK_SIDES[columns] + 2]
            is_inside = np.pad(np.ones(np.subtract(box.shape[1:], 2), bool), 1)
            height = box[:, is_inside].min(axis=1) - box[:, ~is_inside].max(axis=1)
            is_block = height > np.maximum(limit / 2, np.ptp(box[:, ~is_inside], axis=1))
            found += (corners[is_block] + 1).tolist()
    return sorted(found)
