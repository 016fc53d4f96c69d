"""The table of ablations: what a method scores with each value of some of its parameters."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.report.escaping import NO, NO_VALUE, YES
from pwmf.report.outcomes import Outcome, Outcomes, mean_of, shared_sides
from pwmf.report.sweep.columns import (
    choice_note,
    condition_columns,
    condition_headings,
    condition_note,
    interval_headings,
    interval_note,
    restoration_scores,
    score_notes,
)
from pwmf.report.sweep.tables import difference_columns
from pwmf.report.table import Cell, Column, Table, number
from pwmf.study.spec.model import Study
from pwmf.study.spec.values import Settings, value_label

_COMPARED = ("difference", "low", "high")


def ablation_table(study: Study, found: Outcomes) -> Table:
    """Return a block for each ablation in each condition, with each row against the first."""
    blocks, scores = list(_blocks(found)), restoration_scores(study)
    outcomes, objective = [outcome for block in blocks for outcome in block], study.objective
    conditions = [outcome.condition for outcome in outcomes]
    places = condition_headings(conditions)
    if len({outcome.method.ablation for outcome in outcomes}) > 1:
        places["ablation"] = ("Method", "")
    parameters = list(dict.fromkeys(name for it in outcomes for name in it.method.ablated))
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
        for name in dict.fromkeys(it.method.ablation for it in contest if it.method.ablation):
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
        {name: str(x) if isinstance(x, Multiple) else x for name, x in _values(outcome).items()}
        for outcome in outcomes
    ]
    values = pd.DataFrame(plain, dtype=object)  # so that whole numbers stay whole
    return data.join(values.rename(columns=lambda it: f"parameter_{it}" if it in data else it))
