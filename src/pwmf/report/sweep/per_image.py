"""The table with a row for each image, as papers print Set12."""

import math
from collections.abc import Iterator

import pandas as pd

from pwmf.report.intervals import Side
from pwmf.report.outcomes import Outcome, Outcomes, leaders, mean_of, shared_sides
from pwmf.report.sweep.columns import (
    choice_note,
    condition_columns,
    condition_headings,
    condition_note,
    restoration_scores,
    score_notes,
)
from pwmf.report.table import Cell, Column, Table, number
from pwmf.scores.score import Score
from pwmf.study.spec.model import Study


def per_image_table(study: Study, found: Outcomes) -> Table:
    """Return each method's scores on each image, with the best in bold."""
    scores, conditions = restoration_scores(study), [it.condition for it in found.judged]
    labels = [label for label in study.methods if any(it.label == label for it in found.judged)]
    leading = condition_headings(conditions)
    columns = [Column(heading, numeric=False) for heading, _ in leading.values()]
    columns.append(Column("Image", numeric=False))
    for label in labels:
        several = [Column(it.heading, label, is_minor=n > 0) for n, it in enumerate(scores)]
        columns += several if len(scores) > 1 else [Column(label)]
    blocks, frames = [], []
    order = {image.name: place for place, image in enumerate(study.images)}
    for contest in found.contests():
        sides = shared_sides(contest)
        means = _means(contest, sides, scores).sort_index(key=lambda names: names.map(order))
        where = condition_columns(contest[0].condition)
        overall = {
            (outcome.label, score.name): mean_of(side.runs, score.name)
            for outcome, side in zip(contest, sides, strict=True)
            for score in scores
        }
        rows = [*means.iterrows(), ("Mean", pd.Series(overall))]
        best = {it.name: [contest[n].label for n in leaders(sides, it)] for it in scores}
        start, blank = [Cell(where[key]) for key in leading], [Cell("")] * len(leading)
        blocks.append(
            [
                [
                    *(blank if place else start),
                    Cell(str(name)),
                    *_cells(row, labels, scores, best if place == len(means) else None),
                ]
                for place, (name, row) in enumerate(rows)
            ]
        )
        for outcome in contest:
            own = pd.DataFrame(means[outcome.label]).dropna().reset_index()
            own.insert(1, "method", outcome.label)
            frames.append(pd.DataFrame([where] * len(own)).join(own))
    notes = [
        *condition_note(conditions),
        "Each number is a mean over the image's seeds, and the best is in bold.",
        *score_notes(scores),
        *choice_note(study),
    ]
    data = (
        pd.concat(frames, ignore_index=True)
        if frames
        else pd.DataFrame(columns=["image", "method"])
    )
    title = f"{scores[0].heading} on each image" if len(scores) == 1 else "The scores on each image"
    return Table("per-image", title, columns, blocks, data, (" ".join(notes),))


def _means(contest: list[Outcome], sides: list[Side], scores: list[Score]) -> pd.DataFrame:
    """Return a row for each image, and a column for each (label, score)."""
    names = [score.name for score in scores]
    by_label = {
        outcome.label: side.runs[names].groupby(level="image").mean()
        for outcome, side in zip(contest, sides, strict=True)
    }
    return pd.concat(by_label, axis="columns")


def _cells(
    row: pd.Series, labels: list[str], scores: list[Score], best: dict[str, list[str]] | None
) -> Iterator[Cell]:
    """Numbers that are printed alike are bold alike. `best` has the leaderboard's, for the mean."""
    values = {key: float(value) for key, value in row.dropna().items()}
    printed = {
        (label, score.name): number(values.get((label, score.name), math.nan), score.number_format)
        for label in labels
        for score in scores
    }
    bold: set[tuple[str, str]] = set()
    for score in (score for score in scores if score.better):
        measured = [key for label in labels if (key := (label, score.name)) in values]
        if len(measured) < 2:
            continue
        if best is None:
            top = printed[max(measured, key=lambda key: score.sign * values[key])]
            bold.update(key for key in measured if printed[key] == top)
        else:
            bold.update((label, score.name) for label in best[score.name])
    return (Cell(text, key in bold) for key, text in printed.items())
