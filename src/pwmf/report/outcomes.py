"""Choose each method's best setting, and score that choice on images that did not make it.

There is one rule. With `tune_on`, a setting is chosen on those images. Without it, a setting is
chosen within each set of images, and each image is scored with the one that is best on the others.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.scores.psnr import PERFECT_DB
from pwmf.scores.score import Score
from pwmf.study.results.measurements import BASELINE
from pwmf.study.spec.model import Series, Study
from pwmf.study.spec.noise_level import MIXED, REAL, Noise
from pwmf.study.spec.values import Settings, with_ends

CONFIDENCE = 0.95
MAX_LEVELS = 12
"""A figure shows at most this many noise levels, spread evenly over those of the study."""

TUNING_SET = "tune_on"
_DRAW = ["unit", "image", "seed"]


class Condition(NamedTuple):
    """A set of images at a noise level."""

    image_set: str
    noise: Noise
    title: str
    """The noise level, after the set's name if there are several."""


class Difference(NamedTuple):
    """A mean difference, with its confidence interval from so many pairs."""

    difference: float
    low: float
    high: float
    units: int


@dataclass(frozen=True)
class Tuning:
    """The settings of one method on the images that choose among them."""

    method: Series
    condition: Condition
    objective: Score
    settings: list[Settings]
    """All that the method has in the study. A `variant` is a place in this list."""
    means: pd.DataFrame
    """By variant, the mean scores and the median seconds. Unfinished variants are left out."""
    defaults: pd.Series | None
    """The mean scores with the default parameters."""
    trials: list[int]
    """For a search, the variants in the order of their trials."""
    multiplied: pd.DataFrame
    """By variant, the values of the parameters that are multiples of the rule, where they are the
    same on all images."""

    @property
    def best(self) -> int:
        return self.means.index[
            int(np.argmax(self.objective.sign * self.means[self.objective.name]))
        ]

    def through_best(self, score: Score, *names: str) -> np.ndarray:
        """Return a grid's score along some axes, with every other parameter at its best."""
        shape = {name: len(values) for name, values in self.method.axes.items()}
        means = self.means[score.name].reindex(range(len(self.settings))).to_numpy()
        best = zip(shape, np.unravel_index(self.best, [*shape.values()]), strict=True)
        place = tuple(slice(None) if name in names else at for name, at in best)
        return means.reshape([*shape.values()])[place]


@dataclass(frozen=True)
class Outcome:
    """One method on one set of images at one noise level."""

    condition: Condition
    tuning: Tuning
    best: int
    """The variant to use on new images."""
    runs: pd.DataFrame
    """By (unit, image, seed), the variant that is judged there, with its scores and seconds."""
    defaults: pd.DataFrame | None
    """Likewise, the runs with the default parameters."""
    unit: str
    """What intervals are taken over: "image" or "seed"."""

    @property
    def method(self) -> Series:
        return self.tuning.method

    @property
    def label(self) -> str:
        return self.method.label

    @property
    def is_held_out(self) -> bool:
        """Whether no run that is judged had a part in choosing its own setting."""
        return self.tuning.condition != self.condition or len(self.runs.index.unique("unit")) > 1

    def gain(self, score: Score) -> Difference | None:
        """Return how much better the tuned score is than that of the defaults."""
        if self.defaults is None:
            return None
        return advantage(self.runs, self.defaults, score)


@dataclass(frozen=True)
class Outcomes:
    """All that a study has found, by set, then by noise level, then in the order of its methods."""

    tunings: list[Tuning]
    judged: list[Outcome]

    def contests(self) -> list[list[Outcome]]:
        """Return the outcomes of each condition."""
        return [list(found) for _, found in groupby(self.judged, lambda it: it.condition)]


def outcomes(study: Study, runs: pd.DataFrame) -> Outcomes:
    """Judge the rows of `read_runs`."""
    tunings: dict[tuple[str, Condition], Tuning] = {}
    tuned_on: dict[tuple[str, Noise], Tuning] = {}
    judged = []
    for condition, is_tuning, unit, rows in _conditions(study, runs):
        by_label = dict(list(_comparable(study, condition, rows).groupby("label")))
        for label in (label for label in study.methods if label in by_label):
            own, method = by_label[label], study.methods[label]
            swept, baseline = own[own["variant"] != BASELINE], own[own["variant"] == BASELINE]
            if swept.empty:
                continue
            if tuning := tuned_on.get((label, condition.noise)):
                best = int(swept["variant"].iloc[0])
            else:
                tuning = tunings[label, condition] = _tuning(
                    study, method, condition, swept, baseline
                )
                best, swept = tuning.best, _held_out(study.objective, swept)
            if is_tuning:
                tuned_on[label, condition.noise] = tuning
            else:
                defaults = baseline.set_index(_DRAW) if len(baseline) else None
                judged.append(
                    Outcome(condition, tuning, best, swept.set_index(_DRAW), defaults, unit)
                )
    return Outcomes(list(tunings.values()), judged)


def _conditions(
    study: Study, runs: pd.DataFrame
) -> Iterator[tuple[Condition, bool, str, pd.DataFrame]]:
    """Yield each condition, whether it tunes, its unit and its rows. Those that tune come first."""
    cases, names = list(study.seeds), study.set_names
    sets = {name: number for number, name in enumerate(names)}
    levels = {noise: number for number, noise in enumerate(sorted_levels(study))}
    places = [
        (-1 if it.image.split == "tune" else sets[it.image.set], levels[it.noise]) for it in cases
    ]
    columns = ["image", "seed", "label", "variant", "case", "seconds"]
    columns += dict.fromkeys(
        it for each in study.methods.values() for it in _multiplied(each) if it in runs
    )
    rows = runs[[*columns, *(score.name for score in study.all_scores)]]
    rows = rows.assign(psnr=rows["psnr"].clip(upper=PERFECT_DB))
    for (set_number, _), part in rows.groupby([*np.array(places)[rows["case"].to_numpy()].T]):
        case, is_tuning = cases[part["case"].iloc[0]], set_number == -1
        name = TUNING_SET if is_tuning else names[case.image.set]
        title = case.noise.label if is_tuning or len(names) == 1 else f"{name}: {case.noise.label}"
        unit = "seed" if study.holdout == "seed" and case.noise.model != REAL else "image"
        yield Condition(name, case.noise, title), is_tuning, unit, part.assign(unit=part[unit])


def sorted_levels(study: Study) -> list[Noise]:
    """The paper's noise comes first, by its strength, and then the others as they are written."""
    levels = dict.fromkeys(case.noise for case in study.seeds)
    return sorted(it for it in levels if it.model == MIXED) + [
        it for it in levels if it.model != MIXED
    ]


def _comparable(study: Study, condition: Condition, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the noisy images that a setting is yet to finish, if it has finished any other.

    An unfinished setting is dropped instead, if that is what a search or `tune_on` does with it.
    """
    one_case = list(study.seeds)[rows["case"].iloc[0]]
    is_tuning, unfinished, kept = one_case.image.split == "tune", set(), []
    for label, own in rows.groupby("label"):
        planned = {
            (case.image.name, seed)
            for series in study.series
            if series.label == label
            for case in series.cases
            if case.noise == condition.noise and case.image.split == one_case.image.split
            if is_tuning or case.image.set == one_case.image.set
            for seed in series.seeds
        }
        if is_tuning or (study.methods[str(label)].is_searched and not study.has_tuning_images):
            own = own[own.groupby("variant")["seed"].transform("size") == len(planned)]
        counts = own.groupby(["image", "seed"]).size()
        unfinished |= (
            planned - set(counts.index[counts == own["variant"].nunique()]) if len(own) else set()
        )
        kept.append(own)
    rows = pd.concat(kept)
    return (
        rows[~pd.MultiIndex.from_frame(rows[["image", "seed"]]).isin(unfinished)]
        if unfinished
        else rows
    )


def _tuning(
    study: Study, method: Series, condition: Condition, swept: pd.DataFrame, baseline: pd.DataFrame
) -> Tuning:
    names, settings = [score.name for score in study.all_scores], study.settings[method.label]
    means = swept.groupby("variant")[names].mean()
    means["seconds"] = swept.groupby("variant")["seconds"].median()
    trials = study.trials(method.label, condition.noise)
    numbers = {repr(it): number for number, it in enumerate(settings)} if trials else {}
    defaults = baseline[names].mean() if len(baseline) else None
    order = [numbers[repr(it)] for it in trials]
    used = swept.groupby("variant")[_multiplied(method)]
    least = used.min()
    multiplied = least.where(least == used.max())
    return Tuning(method, condition, study.objective, settings, means, defaults, order, multiplied)


def _multiplied(method: Series) -> list[str]:
    parameters = method.parameters.items()
    return [name for name, values in parameters if Multiple in map(type, with_ends(values))]


def _held_out(objective: Score, swept: pd.DataFrame) -> pd.DataFrame:
    """Keep for each unit the runs of the variant that is best on all the other units."""
    scores = objective.sign * swept.groupby(["variant", "unit"])[objective.name].mean().unstack()
    choices = pd.Series(scores.index[leave_one_out(scores.to_numpy())], scores.columns)
    return swept[swept["variant"] == swept["unit"].map(choices)]


def leave_one_out(scores: np.ndarray) -> np.ndarray:
    """For each column, return the row that is best on the other columns, if there are any."""
    others = scores.sum(axis=1, keepdims=True) - scores if scores.shape[1] > 1 else scores
    return others.argmax(axis=0)


def shared_runs(contest: list[Outcome]) -> list[pd.DataFrame]:
    """Return each method's runs on the noisy images that all have, if there are any."""
    common = pd.concat([it.runs["variant"] for it in contest], axis="columns").dropna().index
    return [it.runs.loc[common] if len(common) else it.runs for it in contest]


def ranking(runs: list[pd.DataFrame], score: Score) -> list[int]:
    """Return the places of the methods in a list, from the best to the worst."""
    return sorted(range(len(runs)), key=lambda place: -score.sign * runs[place][score.name].mean())


def paired_interval(first: pd.Series, second: pd.Series) -> Difference:
    """Return the mean difference on the noisy images that both have, with Student's interval."""
    from scipy.special import stdtrit  # slow to import

    differences = (first - second).dropna().groupby(level=0).mean()
    units, mean = len(differences), differences.mean()
    margin = stdtrit(units - 1, (1 + CONFIDENCE) / 2) * differences.sem() if units > 1 else math.nan
    return Difference(mean, mean - margin, mean + margin, units)


def advantage(first: pd.DataFrame, second: pd.DataFrame, score: Score) -> Difference:
    """Return how much better the first runs are, which is positive whatever the direction."""
    return paired_interval(score.sign * first[score.name], score.sign * second[score.name])
