"""A sweep's tables: the best parameters, how much each matters, and paired differences."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.report.escaping import NO, NO_VALUE, YES
from pwmf.report.intervals import NO_DIFFERENCE, advantage
from pwmf.report.outcomes import Outcome, Outcomes, mean_of, shared_sides
from pwmf.report.sweep.advice import sensitivities
from pwmf.report.sweep.columns import (
    choice_note,
    condition_columns,
    condition_headings,
    condition_note,
    interval_headings,
    interval_note,
    restoration_scores,
    score_notes,
    unit_noun,
)
from pwmf.report.table import Cell, Column, Table, number
from pwmf.scores.score import Score
from pwmf.study.spec.model import Study
from pwmf.study.spec.values import Settings, value_label

_GAIN_NOTE = (
    "Gain is how much better the tuned method is than with its defaults, and the next two columns "
    "are the ends of its interval."
)
_HELD_OUT_GAIN_NOTE = " It is that of the held-out score, and so can be negative."


def best_table(study: Study, found: Outcomes) -> Table:
    """Return each method's best setting in each condition, and its gain over the defaults."""
    objective, judged = study.objective, found.judged
    rows = [_best_row(study, outcome) for outcome in judged]
    taken = {name for row in rows for name in row}
    settings = [_best_settings(outcome) for outcome in judged]
    parameters = pd.DataFrame(settings, dtype=object)  # so that whole numbers stay whole
    parameters = parameters.rename(
        columns=lambda name: f"parameter_{name}" if name in taken else name
    )
    conditions = [outcome.condition for outcome in judged]
    name, form = objective.name, objective.number_format
    shown = condition_headings(conditions) | {"method": ("Method", "")}
    notes = [*condition_note(conditions), *choice_note(study), *score_notes([objective])]
    heading = objective.heading
    if any(outcome.method.axes and outcome.is_held_out for outcome in judged):
        shown[f"held_out_{name}"] = (f"Held-out {objective.heading}", form)
        heading = f"{objective.heading} when chosen"
        notes.append(f"{heading} is the mean on the images that chose the setting.")
    shown |= {"parameters": ("Best parameters", ""), name: (heading, form)}
    if any(outcome.defaults is not None for outcome in judged):
        shown |= {f"rule_{name}": ("Defaults", form), "gain": ("Gain", objective.signed_format)}
        shown |= interval_headings(objective.signed_format)
        notes.append(_GAIN_NOTE + _HELD_OUT_GAIN_NOTE * (heading != objective.heading))
        notes += interval_note(judged)
    if study.shows_time:
        shown["seconds"] = ("Seconds", ".3g")
        notes.append("Seconds are the mean time of a run.")
    minor = {f"rule_{name}", "gain", "low", "high", "seconds"}
    minor |= {name} if heading != objective.heading else set()
    data = pd.DataFrame(rows).join(parameters) if rows else rows
    table = Table.of("best", "The best parameters", data, shown, " ".join(notes), minor=minor)
    tuned = [
        row for row, outcome in zip(table.blocks[0], judged, strict=True) if outcome.method.axes
    ]
    return replace(table, blocks=[tuned]) if tuned else table


def _best_settings(outcome: Outcome) -> dict[str, Any]:
    """A multiple of the default also has its value, unless that changes from image to image."""
    found = {}
    for name, value in outcome.tuning.settings[outcome.best].items():
        if isinstance(value, Multiple):
            found[f"{name}_times_rule"] = value.times_rule
            found[name] = outcome.tuning.multiplied[name].get(outcome.best, math.nan)
        else:
            found[name] = value
    return found


def _best_row(study: Study, outcome: Outcome) -> dict[str, Any]:
    means = outcome.tuning.means.reindex([outcome.best]).iloc[0]
    row = condition_columns(outcome.condition) | {"method": outcome.label}
    row["parameters"] = outcome.tuning.setting_label(outcome.best)
    for name in (score.name for score in study.all_scores):
        row[name] = means[name]
        row[f"held_out_{name}"] = mean_of(outcome.runs, name) if outcome.is_held_out else math.nan
        row[f"rule_{name}"] = (
            math.nan if outcome.defaults is None else mean_of(outcome.defaults, name)
        )
    gain = outcome.gain(study.objective) or NO_DIFFERENCE
    row |= {"objective": study.objective_name, "gain": gain.difference}
    row |= {"low": gain.low, "high": gain.high}
    row |= {"seconds": mean_of(outcome.runs, "seconds")} if study.shows_time else {}
    return row | {"interval_over": f"{unit_noun(outcome.unit, outcome.condition)}s"}


def sensitivity_table(study: Study, found: Outcomes) -> Table:
    """Return how far the objective falls along each tuned parameter."""
    rows = [
        condition_columns(tuning.condition)
        | {
            "method": tuning.method.label,
            "parameter": sensitivity.parameter,
            "best": value_label(sensitivity.best),
            "worst": value_label(sensitivity.worst),
            "span": sensitivity.span,
            "at_edge": {None: NO_VALUE, "": "no"}.get(sensitivity.end, "yes"),
        }
        for tuning in found.tunings
        for sensitivity in sensitivities(tuning)
    ]
    objective, conditions = (
        study.objective,
        [tuning.condition for tuning in found.tunings if tuning.method.axes],
    )
    shown = condition_headings(conditions)
    shown |= {name: (name.capitalize(), "") for name in ("method", "parameter", "best", "worst")}
    shown |= {"span": ("Span", objective.number_format), "at_edge": ("Best at an end", "")}
    notes = [
        *condition_note(conditions),
        f"Span is the distance from the best to the worst {objective.heading} along one parameter, "
        "with the others at their best. If the best value is at an end of its range, a wider one "
        "may hold a better value.",
        *score_notes([objective]),
    ]
    if any(tuning.trials for tuning in found.tunings):
        notes.append("A search moves all parameters at once, so it has no span or worst value.")
    notes = notes if rows else ["No parameter is swept."]
    return Table.of(
        "sensitivity",
        "How much each parameter matters",
        rows,
        shown,
        " ".join(notes),
        minor=["worst"],
    )


def differences_table(study: Study, found: Outcomes) -> Table:
    """Return the paired difference of each two methods in each condition."""
    objective, *others = restoration_scores(study)
    rows = []
    for contest in found.contests():
        for first, second in combinations(contest, 2):
            row = condition_columns(first.condition) | {
                "method": first.label,
                "other": second.label,
            }
            rows.append(row | difference_columns(study, first, second))
    conditions = [outcome.condition for outcome in found.judged]
    shown = condition_headings(conditions) | {
        "method": ("Method", ""),
        "other": ("Compared with", ""),
    }
    shown["difference"] = (objective.heading, objective.signed_format)
    shown |= interval_headings(objective.signed_format)
    minor = {f"{other.name}_difference": (other.heading, other.signed_format) for other in others}
    shown |= {**minor, "units": ("Pairs", "d")}
    notes = [
        *condition_note(conditions),
        "Each score is the first method's minus the other's, on the same noisy images. The "
        f"interval is that of {objective.heading}, with no correction for the number of rows.",
        *interval_note(found.judged),
        *score_notes([objective, *others]),
        *choice_note(study),
    ]
    notes = notes if rows else ["There is one method."]
    title = "Paired differences between methods"
    return Table.of("differences", title, rows, shown, " ".join(notes), minor=[*minor, "units"])


def difference_columns(study: Study, first: Outcome, second: Outcome) -> dict[str, Any]:
    """Return the difference in the objective with its interval, and then those in other scores."""
    objective, *others = restoration_scores(study)
    row: dict[str, Any] = _difference(first, second, objective)
    for score in others:
        interval = _difference(first, second, score)
        row |= {f"{score.name}_{part}": interval[part] for part in ("difference", "low", "high")}
    return row | {"interval_over": f"{unit_noun(first.unit, first.condition)}s"}


def _difference(first: Outcome, second: Outcome, score: Score) -> dict[str, float]:
    """Return the first method's score minus the second's, whichever way the score runs."""
    pair = (first.side, second.side)[:: score.sign]
    found = advantage([(pair[0], pair[1])], score)
    return {key: getattr(found, key) for key in ("difference", "low", "high", "units")}


# The table of ablations: what a method scores with each value of some of its parameters.


_COMPARED = ("difference", "low", "high")


def ablation_table(study: Study, found: Outcomes) -> Table:
    """Return a block for each ablation in each condition, with each row against the first."""
    blocks, scores = list(_blocks(found)), restoration_scores(study)
    outcomes, objective = [outcome for block in blocks for outcome in block], study.objective
    conditions = [outcome.condition for outcome in outcomes]
    places = condition_headings(conditions)
    if len({outcome.method.ablation for outcome in outcomes}) > 1:
        places["ablation"] = ("Method", "")
    parameters = list(
        dict.fromkeys(name for outcome in outcomes for name in outcome.method.ablated)
    )
    numbers = {score.name: (score.heading, score.number_format) for score in scores}
    numbers["difference"] = (
        f"\N{GREEK CAPITAL LETTER DELTA} {objective.heading}",
        objective.signed_format,
    )
    numbers |= interval_headings(objective.signed_format)
    minor = {score.name for score in scores[1:]}
    columns = [Column(heading, numeric=False) for heading, _ in places.values()]
    columns += [Column(name, numeric=False) for name in parameters]
    columns += [Column(heading, is_minor=key in minor) for key, (heading, _) in numbers.items()]

    rows, cells = [], []
    for block in blocks:
        rows += (of_block := _rows(study, block))
        cells.append(
            [
                [Cell("" if place else row[key]) for key in places]
                + [_value_cell(_values(outcome), name) for name in parameters]
                + [
                    Cell(number(row[key], form) if place or key not in _COMPARED else NO_VALUE)
                    for key, (_, form) in numbers.items()
                ]
                for place, (outcome, row) in enumerate(zip(block, of_block, strict=True))
            ]
        )
    notes = [
        *condition_note(conditions),
        f"{numbers['difference'][0]} is each row's score minus that of the first row of its block, "
        "on the same noisy images. Its interval has no correction for the number of rows.",
        *interval_note(outcomes),
        *score_notes(scores),
        *(choice_note(study) if any(outcome.method.axes for outcome in outcomes) else []),
    ]
    notes = notes if rows else ["No parameter is given as `each`."]
    return Table("ablation", "Ablation", columns, cells, _data(rows, outcomes), (" ".join(notes),))


def _blocks(found: Outcomes) -> Iterator[list[Outcome]]:
    for contest in found.contests():
        for name in dict.fromkeys(
            outcome.method.ablation for outcome in contest if outcome.method.ablation
        ):
            yield [outcome for outcome in contest if outcome.method.ablation == name]


def _rows(study: Study, block: list[Outcome]) -> list[dict[str, Any]]:
    first, rows = block[0], []
    for outcome, side in zip(block, shared_sides(block), strict=True):
        row = condition_columns(outcome.condition)
        row |= {"ablation": outcome.method.ablation, "method": outcome.label}
        row["parameters"] = outcome.tuning.setting_label(outcome.best)
        row |= {score.name: mean_of(side.runs, score.name) for score in restoration_scores(study)}
        rows.append(row | difference_columns(study, outcome, first))
    return rows


def _values(outcome: Outcome) -> Settings:
    return {name: outcome.method.parameters[name][0] for name in outcome.method.ablated}


def _value_cell(values: Settings, name: str) -> Cell:
    if name not in values:
        return Cell(NO_VALUE)
    value = values[name]
    return Cell((YES if value else NO) if isinstance(value, bool) else value_label(value))


def _data(rows: list[dict[str, Any]], outcomes: list[Outcome]) -> pd.DataFrame:
    """A parameter whose name is another column's gets a prefix, as in measurements.csv."""
    if not rows:
        return pd.DataFrame(columns=["ablation", "method", *_COMPARED])
    data = pd.DataFrame(rows)
    plain = [
        {
            name: str(value) if isinstance(value, Multiple) else value
            for name, value in _values(outcome).items()
        }
        for outcome in outcomes
    ]
    values = pd.DataFrame(plain, dtype=object)  # so that whole numbers stay whole
    return data.join(
        values.rename(columns=lambda name: f"parameter_{name}" if name in data else name)
    )
