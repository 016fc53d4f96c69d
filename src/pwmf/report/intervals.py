"""How much better one method is than another, and whether that could be chance.

Student's interval is too narrow if the same images chose a setting, even when each is left out in
turn. The choice is then made again on bootstrap samples, and scored on the images that each omits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.scores.score import Score

CONFIDENCE = 0.95

_SAMPLES = 1000
_SETTINGS_AT_ONCE = 4096


class Difference(NamedTuple):
    """A mean difference, with its confidence interval from so many images or seeds."""

    difference: float
    low: float
    high: float
    units: int
    chance: float = math.nan
    """The two-sided p-value that goes with the interval."""

    def is_a_gain(self, score: Score) -> bool:
        """Whether it is above zero as it is printed."""
        return bool(self.units) and float(format(self.difference, score.number_format)) > 0

    def is_clear(self, score: Score, comparisons: int = 1) -> bool:
        """Whether it is a significant gain. Among several comparisons, each must be clearer."""
        is_rare = self.chance < (1 - CONFIDENCE) / comparisons
        return bool(self.is_a_gain(score) and self.low > 0 and is_rare)


NO_DIFFERENCE = Difference(math.nan, math.nan, math.nan, 0)


class Contestant(NamedTuple):
    """A method's runs in one condition, by (unit, image, seed). An interval is over the units."""

    runs: pd.DataFrame
    candidates: pd.DataFrame | None = None
    """If these same images chose its setting, the runs of all its settings."""
    objective: Score | None = None
    """What they chose it by."""


def paired_interval(first: pd.Series, second: pd.Series) -> Difference:
    """Return the mean difference on the noisy images that both have, with Student's interval."""
    return _students((first - second).dropna().groupby(level=0).mean())


def advantage(pairs: Sequence[tuple[Contestant, Contestant]], score: Score) -> Difference:
    """Return how much better the first of each pair is, on average over the pairs' conditions.

    It is positive for a gain, whichever way the score runs.
    """
    gains = [(score.sign * (a.runs[score.name] - b.runs[score.name])).dropna() for a, b in pairs]
    by_unit = pd.concat([gain.groupby(level=0).mean() for gain in gains], axis="columns")
    found = _students(by_unit.mean(axis="columns"))
    if found.units < 2 or all(side.candidates is None for pair in pairs for side in pair):
        return found
    counts = _bootstrap_counts(found.units)
    total = np.zeros(counts.shape)
    for (first, second), gain in zip(pairs, gains, strict=True):
        for sign, side in ((1, first), (-1, second)) if len(gain) else ():
            total += sign * _scores_after_choosing(side, gain.index, by_unit.index, counts, score)
    is_omitted = counts == 0
    means = (total / by_unit.count(axis="columns").to_numpy() * is_omitted).sum(axis=1)
    means /= is_omitted.sum(axis=1)
    low, high = np.quantile(means, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    chance = min(1.0, 2 * min(np.mean(means <= 0), np.mean(means >= 0)))
    return found._replace(
        low=min(found.low, low), high=max(found.high, high), chance=max(found.chance, chance)
    )


def _students(differences: pd.Series) -> Difference:
    from scipy.special import stdtr, stdtrit  # slow to import

    units, mean = len(differences), float(differences.mean())
    if units < 2:
        return Difference(mean, math.nan, math.nan, units)
    error = differences.to_numpy().std(ddof=1) / math.sqrt(units)
    margin = stdtrit(units - 1, (1 + CONFIDENCE) / 2) * error
    chance = 2 * stdtr(units - 1, -abs(mean) / error) if error else float(mean == 0)
    return Difference(mean, mean - margin, mean + margin, units, chance)


def _bootstrap_counts(units: int) -> np.ndarray:
    """Return how often each sample has each unit. Every sample omits at least one.

    NumPy keeps the raw bits of a generator the same in all versions, so tables can be verified.
    """
    drawn = np.random.PCG64(0).random_raw((_SAMPLES, units)) % np.uint64(units)
    counts = np.zeros((_SAMPLES, units))
    np.add.at(counts, (np.arange(_SAMPLES)[:, None], drawn.astype(int)), 1)
    return counts[(counts == 0).any(axis=1)]


def _scores_after_choosing(
    side: Contestant, draws: pd.Index, units: pd.Index, counts: np.ndarray, score: Score
) -> np.ndarray:
    """Return each unit's score with the setting that each sample chooses, or 0 if it has none."""
    rows = side.runs.assign(variant=0) if side.candidates is None else side.candidates
    objective, rows = side.objective or score, rows[rows.index.isin(draws)]
    means = rows.groupby(["variant", "unit"])[list({score.name, objective.name})].mean()
    scores, merits = (
        judge.sign * means[judge.name].unstack().reindex(columns=units).fillna(0).to_numpy()
        for judge in (score, objective)
    )
    best, chosen = np.full(len(counts), -np.inf), np.zeros(len(counts), int)
    for start in range(0, len(merits), _SETTINGS_AT_ONCE):
        sums = counts @ merits[start : start + _SETTINGS_AT_ONCE].T
        chosen = np.where(sums.max(axis=1) > best, start + sums.argmax(axis=1), chosen)
        best = np.maximum(best, sums.max(axis=1))
    return scores[chosen]
