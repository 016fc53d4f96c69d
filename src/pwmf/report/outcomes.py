"""Choose each method's best setting, and score that choice on images that did not make it.

With `tune_on`, a setting is chosen on those images. Without it, a setting is
chosen within each set of images, and each image is scored with the one that is best on the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.report.intervals import Contestant, Difference, advantage
from pwmf.report.table import number
from pwmf.scores.psnr import EXACT_DB, PERFECT_DB, odd_images
from pwmf.scores.score import Score
from pwmf.study.results.measurements import DEFAULTS
from pwmf.study.spec.model import FEWEST_HELD_OUT_IMAGES, Case, RunGroup, Study
from pwmf.study.spec.noise_level import MIXED, REAL, Noise
from pwmf.study.spec.values import Settings, settings_label, with_ends

# Which runs count in a report. What is odd about one method's runs moves no other's numbers.


Draw = tuple[str, int]
"""A noisy image, as the name of its image and its seed."""


class LeftOut(NamedTuple):
    label: str
    cause: Literal["exact", "failed image", "failed setting"]
    name: str
    """That of the image or of the setting."""


class UsableRuns(NamedTuple):
    """One method's runs in one condition."""

    rows: pd.DataFrame
    lost: set[Draw]
    """The noisy images that it was to run on, and has no usable result for."""
    left_out: list[LeftOut]


def usable_runs(
    study: Study, case: Case, rows: pd.DataFrame, is_over: bool
) -> dict[str, UsableRuns]:
    """Sort out, by label, the rows of the condition that `case` is in.

    If the study `is_over`, a missing run has failed. If not, it is yet to come, and no method is
    judged on a noisy image that another is still to finish.
    """
    by_label = {str(label): own for label, own in rows.groupby("label")}
    planned = {label: _planned(study, label, case) for label in by_label}
    awaited, is_tuning = set[Draw](), case.image.split == "tune"
    for label, own in () if is_over else by_label.items():
        if not (is_tuning or (study.methods[label].is_searched and not study.has_tuning_images)):
            counts = own.groupby(["image", "seed"]).size()
            awaited |= planned[label] - set(counts.index[counts == own["variant"].nunique()])
    found = {}
    for label, own in by_label.items():
        usable = _sorted_out(
            study, label, _without(own, awaited), planned[label] - awaited, is_tuning
        )
        told = [omitted for omitted in usable.left_out if is_over or omitted.cause == "exact"]
        found[label] = usable._replace(left_out=told)
    return found


def _planned(study: Study, label: str, example: Case) -> set[Draw]:
    return {
        (case.image.name, seed)
        for run_group in study.run_groups
        if run_group.label == label and run_group.role != "defaults"
        for case in run_group.cases
        if case.noise == example.noise and case.image.split == example.image.split
        if case.image.split == "tune" or case.image.set == example.image.set
        for seed in run_group.seeds
    }


def _sorted_out(
    study: Study, label: str, rows: pd.DataFrame, planned: set[Draw], is_tuning: bool
) -> UsableRuns:
    left_out, lost = list[LeftOut](), set[Draw]()
    counts = rows["variant"].value_counts().drop(DEFAULTS, errors="ignore").sort_index()
    method = study.methods[label]
    if len(counts) and counts.min() < len(planned):
        # The setting that has finished the most says which noisy images are kept.
        lost = planned - _draws(rows[rows["variant"] == counts.idxmax()])
        rows = _without(rows, lost)
        is_whole = rows.groupby("variant")["seed"].transform("size") == counts.max()
        rows = rows[is_whole | (rows["variant"] == DEFAULTS)]
        left_out += [LeftOut(label, "failed image", name) for name, _ in sorted(lost)]
    if not method.is_searched and (is_tuning or not study.has_tuning_images):
        dropped = sorted(set(range(len(study.settings[label]))) - set(rows["variant"]))
        settings = (settings_label(study.settings[label][number]) for number in dropped)
        left_out += [LeftOut(label, "failed setting", name) for name in settings]
    in_db = [score.name for score in study.all_scores if score.unit == "dB"]
    if (rows[in_db].to_numpy() > EXACT_DB).any():
        highest = rows.groupby("scene")[in_db].max().max(axis="columns")
        exact = _draws(rows[rows["scene"].isin(odd_images(highest.to_dict()))])
        rows, lost = _without(rows, exact), lost | exact
        rows = rows.assign(**{name: rows[name].clip(upper=PERFECT_DB) for name in in_db})
        left_out += [LeftOut(label, "exact", name) for name, _ in sorted(exact)]
    return UsableRuns(rows, lost, left_out)


def _draws(rows: pd.DataFrame) -> set[Draw]:
    return set(zip(rows["image"], rows["seed"], strict=True))


def _without(rows: pd.DataFrame, draws: set[Draw]) -> pd.DataFrame:
    return rows[~pd.MultiIndex.from_frame(rows[["image", "seed"]]).isin(draws)] if draws else rows


# The outcomes.


TUNING_SET = "tune_on"
ROW = "row number"
"""The column that leads from a run back to its whole row. No score can have this name."""
_DRAW = ["unit", "image", "seed"]


class Condition(NamedTuple):
    """A set of images at a noise level."""

    image_set: str
    noise: Noise
    title: str
    """The noise level, after the set's name if there are several."""


@dataclass(frozen=True)
class Tuning:
    """The settings of one method on the images that choose among them."""

    method: RunGroup
    condition: Condition
    objective: Score
    settings: list[Settings]
    """All that the method has in the study. A `variant` is a place in this list."""
    means: pd.DataFrame
    """By method setting, the mean scores and seconds. Unfinished method settings are left out."""
    held_out: Contestant
    """On each unit, the runs of the method setting that is best on the others."""
    default_side: Contestant | None
    """The runs with the default parameters."""
    unit: str
    trials: list[int]
    """For a search, the method settings in the order of their trials."""
    multiplied: pd.DataFrame
    """By setting, the parameters that are multiples of the default, where their values are the
    same on all images."""

    @property
    def defaults(self) -> dict[str, float] | None:
        """The mean scores with the default parameters."""
        runs = self.default_side.runs if self.default_side else None
        return None if runs is None else {name: mean_of(runs, name) for name in self.means.columns}

    @property
    def best(self) -> int:
        return self.means.index[
            int(np.argmax(self.objective.sign * self.means[self.objective.name]))
        ]

    def setting_label(self, method_setting: int) -> str:
        """The label of an ablation's row has its own values already."""
        settings = self.settings[method_setting].items()
        return settings_label(
            {key: value for key, value in settings if key not in self.method.ablated}
        )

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
    """The method setting to use on new images."""
    side: Contestant
    default_side: Contestant | None
    """The runs with the default parameters."""
    unit: str
    """What intervals are taken over: "image" or "seed"."""
    lost: set[Draw]
    """The noisy images on which it has failed, or has an exact result."""

    @property
    def runs(self) -> pd.DataFrame:
        """By (unit, image, seed), the setting that is judged there, with its scores and seconds."""
        return self.side.runs

    @property
    def defaults(self) -> pd.DataFrame | None:
        return self.default_side.runs if self.default_side else None

    @property
    def method(self) -> RunGroup:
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
        return advantage([(self.side, self.default_side)], score) if self.default_side else None


@dataclass(frozen=True)
class Outcomes:
    """All that a study has found, by set, then by noise level, then in the order of its methods."""

    tunings: list[Tuning]
    judged: list[Outcome]
    left_out: list[LeftOut]

    def contests(self) -> list[list[Outcome]]:
        """Return the outcomes of each condition."""
        return [list(found) for _, found in groupby(self.judged, lambda outcome: outcome.condition)]


def outcomes(study: Study, runs: pd.DataFrame, *, is_over: bool = True) -> Outcomes:
    """Judge the rows of `read_runs`. If the study `is_over`, those that are missing have failed."""
    tunings: dict[tuple[str, Condition], Tuning] = {}
    tuned_on: dict[tuple[str, Noise], Tuning] = {}
    judged, left_out = [], []
    for condition, case, unit, rows in _conditions(study, runs):
        usable = usable_runs(study, case, rows, is_over)
        for label in (label for label in study.methods if label in usable):
            own, method = usable[label].rows.set_index(_DRAW), study.methods[label]
            swept, defaults = own[own["variant"] != DEFAULTS], own[own["variant"] == DEFAULTS]
            if swept.empty:
                continue
            default_side = Contestant(defaults) if len(defaults) else None
            left_out += usable[label].left_out
            if tuning := tuned_on.get((label, condition.noise)):
                best, side = int(swept["variant"].iloc[0]), Contestant(swept)
            else:
                tuning = _tuning(study, method, condition, swept, default_side, unit)
                best, side, tunings[label, condition] = tuning.best, tuning.held_out, tuning
            if case.image.split == "tune":
                tuned_on[label, condition.noise] = tuning
            else:
                lost = usable[label].lost
                judged.append(Outcome(condition, tuning, best, side, default_side, unit, lost))
    return Outcomes(list(tunings.values()), judged, left_out)


def _conditions(
    study: Study, runs: pd.DataFrame
) -> Iterator[tuple[Condition, Case, str, pd.DataFrame]]:
    """Yield each condition with one of its cases, its unit and its rows. Tuning comes first."""
    cases, names = list(study.seeds_by_case), study.set_names
    sets = {name: number for number, name in enumerate(names)}
    levels = {noise: number for number, noise in enumerate(sorted_levels(study))}
    places = [
        (-1 if case.image.split == "tune" else sets[case.image.set], levels[case.noise])
        for case in cases
    ]
    columns = ["image", "seed", "label", "variant", "case", "seconds"]
    columns += dict.fromkeys(
        name for method in study.methods.values() for name in _multiplied(method) if name in runs
    )
    numbers = runs["case"].to_numpy()
    scenes = pd.factorize(np.array([case.image.scene for case in cases], object))[0]
    rows = runs[[*columns, *(score.name for score in study.all_scores)]].assign(
        scene=scenes[numbers], **{ROW: runs.index}
    )
    for (set_number, _), part in rows.groupby([*np.array(places)[numbers].T]):
        case, is_tuning = cases[part["case"].iloc[0]], set_number == -1
        name = TUNING_SET if is_tuning else names[case.image.set]
        title = case.noise.label if is_tuning or len(names) == 1 else f"{name}: {case.noise.label}"
        unit = _unit(study, case, part)
        units = part["scene" if unit == "image" else "seed"]
        yield Condition(name, case.noise, title), case, unit, part.assign(unit=units)


def _unit(study: Study, case: Case, rows: pd.DataFrame) -> str:
    """Return what a condition leaves out in turn, and takes its intervals over."""
    seeds, scenes = rows["seed"].nunique(), rows["scene"].nunique()
    if case.image.split == "tune":
        return "image" if scenes >= min(FEWEST_HELD_OUT_IMAGES, seeds) else "seed"
    is_real = case.noise.model == REAL
    is_even = not is_real or (rows.groupby("image")["seed"].nunique() == seeds).all()
    return "seed" if study.holdout == "seed" and is_even and (seeds > 1 or not is_real) else "image"


def sorted_levels(study: Study) -> list[Noise]:
    """The paper's noise comes first, by its strength, and then the others as they are written."""
    levels = dict.fromkeys(case.noise for case in study.seeds_by_case)
    return sorted(level for level in levels if level.model == MIXED) + [
        level for level in levels if level.model != MIXED
    ]


def _tuning(
    study: Study,
    method: RunGroup,
    condition: Condition,
    swept: pd.DataFrame,
    default_side: Contestant | None,
    unit: str,
) -> Tuning:
    names, settings = [score.name for score in study.all_scores], study.settings[method.label]
    means = (
        swept.groupby(["variant", "scene"])[[*names, "seconds"]].mean().groupby("variant").mean()
    )
    trials = study.trials(method.label, condition.noise)
    numbers = {repr(setting): number for number, setting in enumerate(settings)} if trials else {}
    order = [numbers[repr(trial)] for trial in trials]
    used = swept.groupby("variant")[_multiplied(method)]
    least = used.min()
    multiplied = least.where(least == used.max())
    objective = study.objective
    side = (
        Contestant(_held_out(objective, swept), swept, objective)
        if len(means) > 1
        else Contestant(swept)
    )
    return Tuning(
        method, condition, objective, settings, means, side, default_side, unit, order, multiplied
    )


def _multiplied(method: RunGroup) -> list[str]:
    parameters = method.parameters.items()
    return [name for name, values in parameters if Multiple in map(type, with_ends(values))]


def _held_out(objective: Score, swept: pd.DataFrame) -> pd.DataFrame:
    """Keep for each unit the runs of the method setting that is best on all the other units."""
    scores = objective.sign * swept.groupby(["variant", "unit"])[objective.name].mean().unstack()
    choices = pd.Series(scores.index[leave_one_out(scores.to_numpy())], scores.columns)
    return swept[swept["variant"] == swept.index.get_level_values("unit").map(choices.to_dict())]


def leave_one_out(scores: np.ndarray) -> np.ndarray:
    """For each column, return the row that is best on the other columns, if there are any."""
    others = scores.sum(axis=1, keepdims=True) - scores if scores.shape[1] > 1 else scores
    return others.argmax(axis=0)


def shared_sides(contest: list[Outcome]) -> list[Contestant]:
    """Return each method's runs on the noisy images that all were to run on, if there are any."""
    draws = [outcome.runs.droplevel("unit").index for outcome in contest]
    if all(draw.equals(draws[0]) for draw in draws):
        return [outcome.side for outcome in contest]
    common = set.intersection(
        *(set(own) | outcome.lost for own, outcome in zip(draws, contest, strict=True))
    )
    kept = [outcome.runs[own.isin(common)] for own, outcome in zip(draws, contest, strict=True)]
    return [
        outcome.side._replace(runs=runs) if len(runs) else outcome.side
        for outcome, runs in zip(contest, kept, strict=True)
    ]


def mean_of(runs: pd.DataFrame, name: str) -> float:
    """Return the mean over the images, each of which counts alike however many shots it has."""
    _, scenes, counts = np.unique(runs["scene"], return_inverse=True, return_counts=True)
    return float(np.mean(np.bincount(scenes, runs[name]) / counts))


def ranking(methods: list[list[Contestant]], score: Score) -> list[int]:
    """Return the places of some methods from the best to the worst, given their runs at each level.

    A method that lacks some images is placed by how it differs from the fullest one on the others.
    """
    merits = np.zeros(len(methods))
    for sides in zip(*methods, strict=True):
        fullest = max((side.runs for side in sides), key=len)
        for place, runs in enumerate(side.runs for side in sides):
            same = fullest if len(runs) == len(fullest) else fullest[fullest.index.isin(runs.index)]
            merits[place] += mean_of(runs, score.name) - mean_of(
                same if len(same) else fullest, score.name
            )
    return np.argsort(-score.sign * merits, kind="stable").tolist()


def leaders(sides: list[Contestant], score: Score) -> list[int]:
    """Return the place of the best method, and of each one whose mean is printed alike."""
    order = ranking([[side] for side in sides], score)
    printed = [number(mean_of(side.runs, score.name), score.number_format) for side in sides]
    return [place for place in order if printed[place] == printed[order[0]]]
