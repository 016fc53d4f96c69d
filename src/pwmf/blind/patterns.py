"""Faults of a detector that one frame cannot tell from its signal. They are named, and stay."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pwmf.blind.parts import is_mosaic
from pwmf.core.noise_model import Spectrum
from pwmf.core.notes import Note

_DEVIATIONS = 6.0
_CLEAR_STEP = 9.0
"""In standard errors. A straight edge in a photograph seldom reaches it."""
_LEAST_STRIPES, _STRIPED_SHARE = 3, 0.005
"""More steps of half those deviations than this, plus this share of the rows, are no chance."""
_LEAST_LENGTH, _MOST_LENGTH = 96, 512
"""The number of pixels by which a line is judged."""
_LEAST_STEP = 0.35
"""In standard deviations of the noise. Most real detectors have fainter ones."""
_MEDIAN_DISTANCE = 0.67
"""That of a standard normal variable from its mean."""
_STRETCHES, _MOST_TEXTURE = 8, 1.8
_LEAST_STRETCHES = 12
"""In pixels."""
_PROCESSED_WIDTH = 0.7
"""Grain that is so smooth has been processed, and any sharp steps are those of its compression."""
_BLOCK_SIDES = range(4, 8)
_MOST_BLOCKS, _MOST_NAMED = 4096, 3
_ADVICE = "if the detector is at fault, mark such pixels with --defects (in Python, defects)"


def pattern_notes(
    planes: np.ndarray, outliers: np.ndarray, sigma: float, spectrum: Spectrum
) -> Iterator[Note]:
    """Examine planes with grain, whose outliers have been filled in."""
    if min(spectrum.down, spectrum.across) > _PROCESSED_WIDTH:
        return
    found = defaultdict[str, list[str]](list)
    # In a mosaic, only every other line has the same colours.
    step = 2 if is_mosaic(planes, None) else 1
    for plane, filled in zip(planes, outliers, strict=True):
        for line, values, marks in (("row", plane, filled), ("column", plane.T, filled.T)):
            steps = (
                step * at + k
                for k in range(step)
                for at in offset_rows(values[k::step, ::step], sigma)
            )
            found[f"a step in brightness along a whole {line} was left at {line}"] += map(
                str, sorted(steps)
            )
            found[f"only stretches of a faulty line were filled in, at {line}"] += map(
                str, patchy_rows(marks)
            )
        corners = blocks(plane, sigma)
        found["a sharp-edged block was left at (row, column)"] += (
            f"({y}, {x})" for y, x in corners
        )
    for what, places in found.items():
        if places := list(dict.fromkeys(places)):
            more = f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
            yield Note(f"{what} {', '.join(places[:_MOST_NAMED])}{more}; {_ADVICE}", kind=what)


def patchy_rows(outliers: np.ndarray) -> list[int]:
    """Return the rows that have far more outliers than those near them, but are not whole lines."""
    length = outliers.shape[1]
    counts = outliers.sum(axis=1)
    usual = np.median(
        np.lib.stride_tricks.sliding_window_view(np.pad(counts, 4, "symmetric"), 9), 1
    )
    is_many = counts > usual + _DEVIATIONS * np.sqrt(usual) + max(_LEAST_STRETCHES, length / 20)
    near = np.convolve(counts, [1, 3, 1])  # a spot takes its wings with it
    is_most = near[1:-1] >= np.maximum(near[:-2], near[2:])
    return np.flatnonzero(is_many & is_most & (counts < 0.98 * length)).tolist()


def offset_rows(plane: np.ndarray, sigma: float) -> list[int]:
    """Return the rows whose brightness jumps from end to end, more sharply than optics draw."""
    if plane.shape[1] < _LEAST_LENGTH or len(plane) < _LEAST_LENGTH / 2:
        return []
    steps = np.diff(plane[:, :: -(-plane.shape[1] // _MOST_LENGTH)].astype(np.float64), axis=0)
    middle = np.median(steps, axis=1, keepdims=True)
    scatter = np.median(abs(steps - middle), axis=1, keepdims=True) / _MEDIAN_DISTANCE
    # A median would do, but that of whole numbers moves in jumps.
    steps = np.clip(steps, middle - 3 * scatter, middle + 3 * scatter)
    stretches = np.array(
        [stretch.mean(axis=1) for stretch in np.array_split(steps, _STRETCHES, axis=1)]
    )
    jump, deviation = steps.mean(axis=1), steps.std(axis=1)
    # Along an edge of the signal, or in its texture, neighbouring steps are alike.
    error = np.maximum(
        deviation / steps.shape[1] ** 0.5, stretches.std(axis=0, ddof=1) / _STRETCHES**0.5
    )
    quarters = (stretches[::2] + stretches[1::2]) / 2
    is_even = (quarters * np.sign(jump)).min(axis=0) > abs(jump) / 3
    # A detector's step is measured by its noise alone, and not by the signal's texture.
    is_even &= deviation < _MOST_TEXTURE * sigma
    # Through a lens, a step would go on in the same direction on one side or the other.
    before, after = np.r_[0, jump[:-1]] * np.sign(jump), np.r_[jump[1:], 0] * np.sign(jump)
    is_sharp = np.maximum(before, after) < abs(jump) / 3
    is_visible = abs(jump) > _LEAST_STEP * deviation / 2**0.5
    is_step = is_even & is_sharp & (error > 0) & is_visible & (abs(jump) > _DEVIATIONS / 2 * error)
    faint, clear = (
        _first_rows(marks) for marks in (is_step, is_step & (abs(jump) > _CLEAR_STEP * error))
    )
    return faint if len(faint) > _LEAST_STRIPES + _STRIPED_SHARE * len(plane) else clear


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
