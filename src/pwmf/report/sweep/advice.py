"""Which setting to use. With `tune_on`, that is decided on those images alone."""

import math
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.errors import counted, some_of
from pwmf.report.escaping import NO_VALUE
from pwmf.report.intervals import NO_DIFFERENCE, Difference, advantage
from pwmf.report.outcomes import Outcome, Outcomes, Tuning, mean_of
from pwmf.report.sweep.columns import amount, capitalised, set_words, unit_noun, where
from pwmf.study.spec.model import Study
from pwmf.study.spec.values import Interval, as_number, interval_of, is_ordered, value_label

# How much each tuned parameter matters, and whether its range was wide enough.


_NEAR_AN_END = 0.05
"""A search seldom tries the very end of a range, so this share of it counts as the end."""


class Sensitivity(NamedTuple):
    parameter: str
    best: Any
    worst: Any
    span: float
    end: str | None
    """Where the best value is: "lower", "upper", "" for inside, or None if that has no meaning."""


def sensitivities(tuning: Tuning) -> list[Sensitivity]:
    """Return one for each parameter that has several values."""
    found, objective = [], tuning.objective
    for name, values in tuning.method.axes.items():
        best, worst, span = tuning.settings[tuning.best][name], NO_VALUE, math.nan
        if not tuning.trials:
            curve = objective.sign * tuning.through_best(objective, name)
            worst, span = values[np.nanargmin(curve)], float(np.nanmax(curve) - np.nanmin(curve))
        end = _end(values, best) if is_ordered(values) and span != 0 else None
        found.append(Sensitivity(name, best, worst, span, end))
    return found


def _end(values: list[Any], best: Any) -> str:
    if interval := interval_of(values):
        share = _share_of(interval, as_number(best))
        return "lower" if share <= _NEAR_AN_END else "upper" if share >= 1 - _NEAR_AN_END else ""
    return "lower" if best == values[0] else "upper" if best == values[-1] else ""


def _share_of(interval: Interval, value: float) -> float:
    scale = math.log if interval.log else float
    return (scale(value) - scale(interval.low)) / (scale(interval.high) - scale(interval.low))


# The advice.


_METHODS_TOLD_APART = 2
_SETTINGS_NAMED = 3
_TABLE = "the table of the best parameters"


class GainSupport(Enum):
    """What the images that chose a setting say of its gain over the defaults."""

    NO_DEFAULTS = auto()
    NO_GAIN = auto()
    NO_INTERVAL = auto()
    UNCLEAR = auto()
    CLEAR = auto()


class TunedMethod(NamedTuple):
    """One tuned method, in all conditions together."""

    outcomes: list[Outcome]
    tunings: list[Tuning]
    support: GainSupport
    gain: Difference


def advice(study: Study, found: Outcomes) -> list[list[str]]:
    """Return paragraphs that have two sentences in all, or fewer."""
    labels = [label for label, method in study.methods.items() if method.axes]
    by_label = ([outcome for outcome in found.judged if outcome.label == label] for label in labels)
    tuned = [_weighed(study, outcomes, len(labels)) for outcomes in by_label if outcomes]
    if len(tuned) > _METHODS_TOLD_APART:
        return [_summary(study, tuned)]
    clauses = [_clauses(study, method, len(labels)) for method in tuned]
    if len(tuned) == 1:
        return [[f"{capitalised(clause)}." for clause in clauses[0]]]
    return [[f"{'; '.join(parts)}."] for parts in clauses]


def _weighed(study: Study, outcomes: list[Outcome], comparisons: int) -> TunedMethod:
    score, tunings = (
        study.objective,
        list({id(outcome.tuning): outcome.tuning for outcome in outcomes}.values()),
    )
    compared = [
        (tuning, tuning.default_side) for tuning in tunings if tuning.default_side is not None
    ]
    if not compared:
        is_judged = all(outcome.is_held_out for outcome in outcomes)
        return TunedMethod(
            outcomes,
            tunings,
            GainSupport.NO_DEFAULTS if is_judged else GainSupport.NO_INTERVAL,
            NO_DIFFERENCE,
        )
    gain = advantage([(tuning.held_out, default_side) for tuning, default_side in compared], score)
    seen = (
        float(tuning.means[score.name][tuning.best]) - mean_of(base.runs, score.name)
        for tuning, base in compared
    )
    on_choosing = gain._replace(difference=score.sign * sum(seen) / len(compared))
    if gain.is_clear(score, comparisons):
        support = GainSupport.CLEAR
    elif not (on_choosing if study.has_tuning_images else gain).is_a_gain(score):
        support = GainSupport.NO_GAIN
    else:
        support = GainSupport.UNCLEAR if gain.units > 1 else GainSupport.NO_INTERVAL
    return TunedMethod(outcomes, tunings, support, gain)


def _clauses(study: Study, tuned: TunedMethod, comparisons: int) -> list[str]:
    """Return the advice, and then any reason that can be a sentence of its own."""
    first, score = tuned.outcomes[0], study.objective
    subject = (
        f"{first.label} {where(study, [outcome.condition for outcome in tuned.outcomes])}".strip()
    )
    setting, wider = _settings(study, tuned.outcomes), _wider_range(tuned.tunings)
    noun = unit_noun(first.tuning.unit, first.condition)
    gain = amount(tuned.gain, score, noun, comparisons) + _averaged(tuned.tunings)
    tested = _on_test_images(study, tuned.outcomes, comparisons) if study.has_tuning_images else ""
    match tuned.support:
        case GainSupport.NO_DEFAULTS:
            return [f"For {subject}, use {setting}{wider}"]
        case GainSupport.NO_GAIN:
            images = " on the tuning images" if tested else ""
            return [f"Tuning did not help {subject}{images}: keep the default parameters"]
        case GainSupport.CLEAR if tested:
            return [
                f"For {subject}, use {setting}, as the tuning images gain {gain}{wider}",
                tested,
            ]
        case GainSupport.CLEAR:
            return [f"For {subject}, use {setting}", f"it beats the defaults by {gain}{wider}"]
        case GainSupport.UNCLEAR if not tested:
            return [
                f"Tuning did not clearly help {subject}: keep the default parameters",
                f"the best setting gains {gain}",
            ]
    is_unclear = tuned.support is GainSupport.UNCLEAR
    doubt = "its gain there could be chance" if is_unclear else f"one {noun} gives no interval"
    chooser = "the tuning images chose" if tested else "the best score is that of"
    return [f"For {subject}, {chooser} {setting}, but {doubt}{wider}", *filter(None, [tested])]


def _on_test_images(study: Study, outcomes: list[Outcome], comparisons: int) -> str:
    pairs = [
        (outcome.side, outcome.default_side)
        for outcome in outcomes
        if outcome.default_side is not None
    ]
    if not pairs:
        return "the defaults have no score on the test images"
    score, first = study.objective, outcomes[0]
    gain, noun = advantage(pairs, score), unit_noun(first.unit, first.condition)
    size = amount(gain, score, noun, comparisons) + _averaged(
        [outcome.tuning for outcome in outcomes]
    )
    if gain.is_clear(score, comparisons):
        return f"on the test images it beats the defaults by {size}"
    if gain.is_a_gain(score):
        return f"on the test images it is ahead of the defaults by {size}"
    if gain._replace(difference=-gain.difference).is_a_gain(score):
        return f"on the test images it is behind the defaults by {size}"
    return "on the test images it ties with the defaults"


def _averaged(tunings: list[Tuning]) -> str:
    levels = len({tuning.condition.noise for tuning in tunings})
    return f", averaged over {levels} noise levels" if levels > 1 else ""


def _settings(study: Study, outcomes: list[Outcome]) -> str:
    """Return the setting that all conditions share, or else each with its place."""
    labels = [outcome.tuning.setting_label(outcome.best) for outcome in outcomes]
    if len(set(labels)) == 1:
        return labels[0]
    if len(labels) > _SETTINGS_NAMED:
        return f"the settings in {_TABLE}"
    sets, levels = ({outcome.condition[place] for outcome in outcomes} for place in (0, 1))
    places = (
        [set_words(study, outcome.condition)] * (len(sets) > 1)
        + [f"at {outcome.condition.noise.label}"] * (len(levels) > 1)
        for outcome in outcomes
    )
    placed = [f"{label} ({' '.join(place)})" for label, place in zip(labels, places, strict=True)]
    return some_of(placed)


def _wider_range(tunings: list[Tuning]) -> str:
    """Name the parameters whose best value is at an end that a wider range could pass."""
    ends: dict[tuple[str, str], list[str]] = {}
    for found in (
        sensitivity
        for tuning in tunings
        for sensitivity in sensitivities(tuning)
        if sensitivity.end
    ):
        if abs(as_number(found.best)) not in (0, math.inf):
            ends.setdefault((found.parameter, str(found.end)), []).append(value_label(found.best))
    named = [
        f"the best {name}, {values[0]}, is at the {end} end"
        + (
            f" in {len(values)} of {counted(len(tunings), 'case')}"
            if len(values) < len(tunings)
            else ""
        )
        for (name, end), values in ends.items()
    ]
    return f"; to look further, widen the range: {some_of(named)}" if named else ""


def _summary(study: Study, tuned: list[TunedMethod]) -> list[str]:
    def labels(*kinds: GainSupport) -> str:
        return some_of(
            [method.outcomes[0].label for method in tuned if method.support in kinds], len(tuned)
        )

    idle = [GainSupport.NO_GAIN] + ([] if study.has_tuning_images else [GainSupport.UNCLEAR])
    helped, kept = labels(GainSupport.CLEAR), labels(*idle)
    clauses = [f"clearly helped {helped}"] if helped else []
    clauses += (
        [f"did not clearly help {kept}, so keep the default parameters there"] if kept else []
    )
    pointer = f"Each method's setting, gain and interval are in {_TABLE}."
    return [f"Tuning {', and '.join(clauses)}.", pointer] if clauses else [pointer]
