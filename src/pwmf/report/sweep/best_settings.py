"""Choose each series' best parameters, and score that choice on data that it has not seen."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pwmf.study.results.measurements import BASELINE, NOISE
from pwmf.study.spec.model import Noise, Series, Study

CONFIDENCE = 0.95
MAX_LEVELS = 12
"""A figure shows at most this many noise levels, spread evenly over those of the study."""

PERFECT_DB = 200.0
"""Stands in for the infinite PSNR of an exact result, so that means stay finite."""


@dataclass(frozen=True)
class Outcome:
    """One series at one noise level. A unit is an image or a seed, as the study's holdout says."""

    series: Series
    noise: Noise
    psnr: np.ndarray
    """The mean of each variant, or NaN if it has no finished run."""
    seconds: np.ndarray
    chosen: pd.DataFrame
    """By (unit, image, seed), the runs of the variant that is best on all the other units."""
    rule: pd.Series | None
    """Likewise, the PSNR of the method's own rule."""
    units: int

    @property
    def held_out(self) -> pd.Series:
        return self.chosen["psnr"]

    @property
    def best(self) -> int:
        return int(np.nanargmax(self.psnr))

    def through_best(self, *names: str) -> np.ndarray:
        """Return the PSNR along some axes, with every other parameter at its best."""
        axes = self.series.axes
        grid = self.psnr.reshape([len(values) for values in axes.values()])
        best = np.unravel_index(self.best, grid.shape)
        return grid[
            tuple(slice(None) if n in names else at for n, at in zip(axes, best, strict=True))
        ]


def outcomes(study: Study, runs: pd.DataFrame) -> list[Outcome]:
    """Return the outcomes, by noise level and then in the order of the study's methods."""
    series = {each.label: each for each in study.series}
    runs = runs.assign(
        psnr=runs["psnr"].clip(upper=PERFECT_DB), unit=runs[study.holdout] if study.holdout else 0
    )
    found = []
    for noise, at_level in runs.groupby(NOISE):
        for label, rows in _comparable(at_level, series).groupby("label", sort=False):
            if (rows["variant"] != BASELINE).any():
                found.append(_outcome(series[str(label)], Noise._make(noise), rows))
    return found


def _comparable(at_level: pd.DataFrame, series: dict[str, Series]) -> pd.DataFrame:
    """Drop the noisy images that a setting is yet to finish, if it has finished any other."""
    unfinished: set[tuple[str, int]] = set()
    noise = Noise._make(at_level[NOISE].iloc[0])
    for label, rows in at_level.groupby("label"):
        own, counts = series[str(label)], rows.groupby(["image", "seed"]).size()
        planned = {
            (c.image.name, seed) for c in own.cases if c.noise == noise for seed in own.seeds
        }
        unfinished |= planned - set(counts.index[counts == rows["variant"].nunique()])
    return at_level[~pd.MultiIndex.from_frame(at_level[["image", "seed"]]).isin(unfinished)]


def _outcome(series: Series, noise: Noise, rows: pd.DataFrame) -> Outcome:
    swept, baseline = rows[rows["variant"] != BASELINE], rows[rows["variant"] == BASELINE]
    scores = swept.groupby(["variant", "unit"])["psnr"].mean().unstack()
    choices = pd.Series(scores.index[leave_one_out(scores.to_numpy())], scores.columns)
    chosen = swept[swept["variant"] == swept["unit"].map(choices)]
    draw = ["unit", "image", "seed"]
    return Outcome(
        series,
        noise,
        psnr=scores.mean(axis=1).reindex(range(series.grid_size)).to_numpy(),
        seconds=swept.groupby("variant")["seconds"]
        .median()
        .reindex(range(series.grid_size))
        .to_numpy(),
        chosen=chosen.set_index(draw)[["psnr", "ssim", "seconds"]],
        rule=baseline.set_index(draw)["psnr"] if len(baseline) else None,
        units=len(choices),
    )


def winner(at_level: list[Outcome]) -> Outcome:
    """Return the best series, judged on the noisy images that all have, if there are any."""
    scores = pd.concat([outcome.held_out for outcome in at_level], axis="columns")
    shared = scores.dropna()
    return at_level[int((scores if shared.empty else shared).mean().to_numpy().argmax())]


def leave_one_out(scores: np.ndarray) -> np.ndarray:
    """For each column, return the row that is best on the other columns, if there are any."""
    others = scores.sum(axis=1, keepdims=True) - scores if scores.shape[1] > 1 else scores
    return others.argmax(axis=0)


def paired_interval(first: pd.Series, second: pd.Series) -> dict[str, float]:
    """Return the mean difference on the noisy images that both have, with Student's interval."""
    from scipy.special import stdtrit  # slow to import

    differences = (first - second).dropna().groupby(level=0).mean()
    units, mean = len(differences), differences.mean()
    margin = stdtrit(units - 1, (1 + CONFIDENCE) / 2) * differences.sem() if units > 1 else math.nan
    return {"difference": mean, "low": mean - margin, "high": mean + margin, "units": units}


def span(curve: np.ndarray) -> float:
    """Return the best PSNR of a curve less its worst."""
    return float(np.nanmax(curve) - np.nanmin(curve))
