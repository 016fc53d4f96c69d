"""Rows and columns, or parts of them, that give one value whatever light falls on them."""

import numpy as np

from pwmf.blind.shot_noise import VarianceLine

_RUN = 16
_LEAST_LENGTH = 64
_WIDEST = 3
_MOST_REPEATS = 0.5
_LEAST_DEVIATIONS = 1.5
_MOST_HALO = 0.25


def mark_stuck_lines(
    plane: np.ndarray, marks: np.ndarray, noise: VarianceLine, *, whole_only: bool
) -> None:
    """Set `marks` along thin lines that have no noise, between lines that have.

    With `whole_only`, a line must be inside the plane and cross most of it.
    """
    for values, marked in ((plane, marks), (plane.T, marks.T)):
        if len(values) < 2 * _RUN:
            continue
        for column in _steady_columns(values):
            if whole_only and not 1 < column < values.shape[1] - 2:
                continue
            runs = [slice(*ends) for ends in _runs(values[:, column])]
            stuck = [run for run in runs if _is_stuck(values[run], column, noise)]
            least = len(values) / 2 if whole_only else min(len(values) / 2, _LEAST_LENGTH)
            if sum(run.stop - run.start for run in stuck) >= least:
                for run in stuck:
                    marked[run, column] = True


def _steady_columns(values: np.ndarray) -> np.ndarray:
    """Return the columns that may hold a run, which covers one of these stretches of half a run."""
    half = _RUN // 2
    stretches = values[: len(values) // half * half].reshape(-1, half, values.shape[1])
    rows, columns = np.nonzero(
        (stretches[:, 0] == stretches[:, -1]) & (stretches[:, 0] == stretches[:, 3])
    )
    steady = _is_steady(stretches, rows, columns)
    rows, columns = rows[steady], columns[steady]
    left, right = (
        np.maximum(columns - _WIDEST, 0),
        np.minimum(columns + _WIDEST, values.shape[1] - 1),
    )
    blank = (left < columns) & _is_steady(stretches, rows, left)
    blank |= (right > columns) & _is_steady(stretches, rows, right)
    return np.unique(columns[~blank])


def _is_steady(stretches: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    picked = stretches[rows, :, columns]
    return (picked == picked[:, :1]).all(axis=1)


def _runs(line: np.ndarray) -> np.ndarray:
    """Return the start and stop of each long stretch of one value."""
    edges = np.flatnonzero(np.diff(line, prepend=np.nan, append=np.nan))
    return np.stack([edges[:-1], edges[1:]], axis=1)[np.diff(edges) >= _RUN]


def _is_stuck(rows: np.ndarray, column: int, noise: VarianceLine) -> bool:
    """A saturated line of the picture has no noise either, but it spills into its neighbours."""
    value, width, verdicts = rows[0, column], 1, []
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
            visible = np.mean(np.abs(value - far)) > _LEAST_DEVIATIONS * deviation
            verdicts.append(visible and halo < _MOST_HALO * offset + deviation / 2)
    return width <= _WIDEST and bool(verdicts) and all(verdicts)
