"""Taking the clear outliers out of an image, before its noise is measured and filtered."""

import numpy as np

from pwmf.blind.filling import fill
from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.spots import TRACK, Criteria, erase_spots

# So many long, thin marks are a drawing.
_MOST_TRACK_SHARE = 0.03


def remove_outliers(
    grey_values: np.ndarray, missing: np.ndarray | None, criteria: Criteria, threads: int
) -> np.ndarray:
    """Fill in the spots and stuck lines of planes on the filters' scale, and return their map."""
    outliers = np.zeros(grey_values.shape, bool)
    criteria = criteria._replace(ceiling=float(grey_values.max()))
    for channel, (plane, found) in enumerate(zip(grey_values, outliers, strict=True)):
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


_RUN = 16
_LEAST_LENGTH = 64
_WIDEST = 3
_MOST_REPEATS = 0.5
_LEAST_DEVIATIONS = 1.5
_MOST_HALO = 0.25


def mark_stuck_lines(
    plane: np.ndarray, marks: np.ndarray, noise: NoiseLaw, *, whole_only: bool
) -> None:
    """Set `marks` along thin lines that have no noise, between lines that have.

    With `whole_only`, a line must be inside the plane and cross most of it.
    """
    for values, marked in ((plane, marks), (plane.T, marks.T)):
        if len(values) < 2 * _RUN:
            continue
        for column in _steady_columns(values, noise):
            if whole_only and not 1 < column < values.shape[1] - 2:
                continue
            runs = [slice(*ends) for ends in _runs(values[:, column])]
            stuck = [run for run in runs if _is_stuck(values[run], column, noise)]
            least = len(values) / 2 if whole_only else min(len(values) / 2, _LEAST_LENGTH)
            if sum(run.stop - run.start for run in stuck) >= least:
                for run in stuck:
                    marked[run, column] = True


def _steady_columns(values: np.ndarray, noise: NoiseLaw) -> np.ndarray:
    """Return the columns that may hold a run, which covers one of these stretches of half a run."""
    half, last = _RUN // 2, values.shape[1] - 1
    stretches = values[: len(values) // half * half].reshape(-1, half, last + 1)
    rows, columns = np.nonzero(
        (stretches[:, 0] == stretches[:, -1]) & (stretches[:, 0] == stretches[:, 3])
    )
    picked = stretches[rows, :, columns]
    is_steady = (picked == picked[:, :1]).all(axis=1)
    rows, columns, brightness = rows[is_steady], columns[is_steady], picked[is_steady, :1]
    stands_out = np.ones(len(rows), bool)
    for beside in (np.maximum(columns - _WIDEST, 0), np.minimum(columns + _WIDEST, last)):
        other = stretches[rows, :, beside]
        least = _LEAST_DEVIATIONS * noise.deviation(other.mean(axis=1))
        stands_out &= (beside == columns) | (abs(other - brightness).mean(axis=1) > least)
    return np.unique(columns[stands_out])


def _runs(line: np.ndarray) -> np.ndarray:
    """Return the start and stop of each long stretch of one value."""
    edges = np.flatnonzero(np.diff(line, prepend=np.nan, append=np.nan))
    return np.stack([edges[:-1], edges[1:]], axis=1)[np.diff(edges) >= _RUN]


def _is_stuck(rows: np.ndarray, column: int, noise: NoiseLaw) -> bool:
    """A saturated line of the signal has no noise either, but it spills into its neighbours."""
    value, width, are_visible, are_sharp = rows[0, column], 1, [], []
    for side in (rows[:, column + 1 :], rows[:, :column][:, ::-1]):
        side = side[:, : _WIDEST + 2]
        noisy = np.mean(side[1:] == side[:-1], axis=0) < _MOST_REPEATS
        first = int(noisy.argmax()) if noisy.any() else len(noisy)
        width += first
        if first + 1 < len(noisy):
            near, far = side[:, first], side[:, first + 1]
            offset = np.median(np.abs(value - far))
            halo = np.median((near - far) * np.sign(value - far))
            deviation = noise.at(float(np.median(far))) ** 0.5
            are_visible.append(np.mean(np.abs(value - far)) > _LEAST_DEVIATIONS * deviation)
            are_sharp.append(halo < _MOST_HALO * offset + deviation / 2)
    return width <= _WIDEST and any(are_sharp) and all(are_visible)
