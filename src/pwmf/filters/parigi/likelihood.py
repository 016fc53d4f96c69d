"""Steps 5 and 6 of PARIGI: each pixel's histogram of votes, and its most likely mu and s.

The 256 x 25 candidates fall into cells of 16 means by 5 spreads. A ceiling on a cell's likelihood
costs an eightieth of the cell itself, and rules most cells out. The maximum stays exact.
"""

from typing import Any

import numpy as np

from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import WIDTH, broadcast, load, maximum, multiply_add, store

LEVELS = 256
SPREADS = 25

_CUT = 3
# Five vectors hold a cell's sums, or else the ceilings of all the cells.
_GROUP = 5
_BLOCKS = LEVELS // WIDTH
_CELLS = SPREADS // _GROUP * _BLOCKS


def likelihood_tables(p: float) -> tuple[np.ndarray, np.ndarray]:
    """Return what a vote for the level m adds to the likelihood, and the most that it adds.

    The terms log(1 + 256 (1 - p) g_s(m - mu) / p) are at [s - 1, 255 - m + mu], and their
    ceilings at [group of spreads, 16 m + block of means].
    """
    spread, gap = np.ogrid[1 : SPREADS + 1, 1 - LEVELS : LEVELS]
    gaussian = np.exp(-0.5 * (gap / spread) ** 2) * (abs(gap) <= _CUT * spread)
    gaussian /= gaussian.sum(axis=1, keepdims=True)
    terms = np.log1p(LEVELS * (1 - p) / p * gaussian).astype(np.float32)
    by_group = terms.reshape(-1, _GROUP, terms.shape[1]).max(axis=1)
    by_level = np.lib.stride_tricks.sliding_window_view(by_group, LEVELS, axis=1)[:, ::-1]
    ceilings = by_level.reshape(len(by_group), LEVELS * _BLOCKS, WIDTH).max(axis=2)
    return terms, np.ascontiguousarray(ceilings)


@kernel
def fit_tile(
    fitted: np.ndarray,
    top: int,
    left: int,
    levels: np.ndarray,
    origin: int,
    nearest: np.ndarray,
    side: int,
    offsets: np.ndarray,
    terms: np.ndarray,
    ceilings: np.ndarray,
) -> None:
    """Write mu and s for each pixel of a tile, given what `match_tile` returned for it."""
    flat = levels.reshape(-1)
    # How many of the patches that hold the pixel were matched at each offset.
    tally = np.empty(len(offsets), np.int32)
    histogram = np.zeros(LEVELS, np.int32)
    voted, votes = np.empty(LEVELS + 1, np.intp), np.empty(LEVELS + 1, np.float32)
    below = np.empty(LEVELS + 1, np.intp)
    sums = np.empty((3, _CELLS), np.float32)
    best: Any = np.intp(0)  # a literal would compile the search twice
    for y in range(len(nearest) - side + 1):
        for j in range(len(offsets)):
            tally[j] = 0
        for x in range(side - 1):
            _count_column(tally, nearest, y, x, side, 1)
        for x in range(nearest.shape[1] - side + 1):
            _count_column(tally, nearest, y, x + side - 1, side, 1)
            i = origin + y * levels.shape[1] + x
            for j in range(len(offsets)):
                histogram[flat[np.uintp(i + offsets[j])]] += tally[j]
            _count_column(tally, nearest, y, x, side, -1)
            _drain_histogram(histogram, voted, votes, below)
            best = _maximise(voted, votes, below, terms, ceilings, sums, best)
            fitted[0, top + y, left + x] = best % LEVELS
            fitted[1, top + y, left + x] = best // LEVELS + 1


@inlined
def _count_column(
    tally: np.ndarray, nearest: np.ndarray, y: int, x: int, side: int, sign: int
) -> None:
    for dy in range(side):
        for k in range(nearest.shape[2]):
            tally[nearest[y + dy, x, k]] += sign


@inlined
def _drain_histogram(
    histogram: np.ndarray, voted: np.ndarray, votes: np.ndarray, below: np.ndarray
) -> None:
    """List the levels that have votes; `below[m]` is how many of them lie below m."""
    count = 0
    for level in range(LEVELS):
        below[level] = count
        voted[np.uintp(count)], votes[np.uintp(count)] = level, histogram[level]
        count += histogram[level] > 0
        histogram[level] = 0
    below[LEVELS] = count


@inlined
def _maximise(
    voted: np.ndarray,
    votes: np.ndarray,
    below: np.ndarray,
    terms: np.ndarray,
    ceilings: np.ndarray,
    sums: np.ndarray,
    guess: int,
) -> int:
    """Return the least 256 (s - 1) + mu of greatest likelihood. The guess only saves time."""
    _sum_votes(sums, 0, ceilings, 0, _BLOCKS, voted, votes, 0, below[LEVELS])
    start = guess // (LEVELS * _GROUP) * _BLOCKS + guess % LEVELS // WIDTH
    best, greatest = 0, np.float32(-1)
    for turn in range(_CELLS):
        cell = start + turn if start + turn < _CELLS else start + turn - _CELLS
        if sums[0, np.uintp(cell)] < greatest:
            continue
        row, mean = cell // _BLOCKS * _GROUP, cell % _BLOCKS * WIDTH
        reach = _CUT * (row + _GROUP)
        first, last = below[max(mean - reach, 0)], below[min(mean + WIDTH + reach, LEVELS)]
        at = row * terms.shape[1] + LEVELS - 1 + mean
        store(sums, 2 * _CELLS, _sum_votes(sums, _CELLS, terms, at, -1, voted, votes, first, last))
        peak = sums[2, 0]
        for lane in range(1, WIDTH):
            peak = max(peak, sums[2, lane])
        if peak >= greatest:
            k = 0
            while sums[1, k] < peak:
                k += 1
            candidate = (row + k // WIDTH) * LEVELS + mean + k % WIDTH
            best = candidate if peak > greatest else min(best, candidate)
            greatest = peak
    return best


@inlined
def _sum_votes(
    sums: np.ndarray,
    target: int,
    table: np.ndarray,
    start: int,
    step: int,
    voted: np.ndarray,
    votes: np.ndarray,
    first: int,
    last: int,
) -> Any:
    """Store sum_m h(m) table[start + step m] for five rows, and return their lane-wise maximum."""
    a = b = c = d = e = broadcast(0.0)
    row = table.shape[1]
    for n in range(np.uintp(first), np.uintp(last)):
        i, count = start + step * voted[n], votes[n]
        a = multiply_add(count, load(table, i), a)
        b = multiply_add(count, load(table, i + row), b)
        c = multiply_add(count, load(table, i + 2 * row), c)
        d = multiply_add(count, load(table, i + 3 * row), d)
        e = multiply_add(count, load(table, i + 4 * row), e)
    store(sums, target, a)
    store(sums, target + WIDTH, b)
    store(sums, target + 2 * WIDTH, c)
    store(sums, target + 3 * WIDTH, d)
    store(sums, target + 4 * WIDTH, e)
    return maximum(maximum(maximum(a, b), maximum(c, d)), e)
