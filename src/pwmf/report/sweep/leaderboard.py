"""The leaderboard: methods by noise level for each set of images, as papers print it."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from pwmf.report.escaping import DOUBLE_DAGGER, NO_VALUE
from pwmf.report.outcomes import (
    CONFIDENCE,
    Condition,
    Outcome,
    Outcomes,
    advantage,
    ranking,
    shared_runs,
    sorted_levels,
)
from pwmf.report.sweep.columns import choice_note, objective_first, quoted_rows, score_notes
from pwmf.report.table import Cell, Column, Table, number
from pwmf.scores.score import Score
from pwmf.study.spec.model import Study
from pwmf.study.spec.noise_level import Noise
from pwmf.study.spec.quoted import MARK

MAX_LEVELS_ACROSS = 4
"""With more noise levels than this, they go down the table."""


class Standing(NamedTuple):
    """One method in one condition."""

    condition: Condition
    label: str
    data: dict[str, Any]
    cells: list[Cell]


def leaderboard(study: Study, found: Outcomes) -> Table:
    """Return the mean scores and times, with the best of each comparison in bold."""
    scores = objective_first(study)
    rows = [
        row
        for contest in found.contests()
        for row in (*_compared(contest, scores), *_quoted(study, contest[0].condition, scores))
    ]
    levels = [it for it in sorted_levels(study) if any(row.condition.noise == it for row in rows)]
    options = [set(level.options) for level in levels]
    shared = (
        [word for word in levels[0].options if word in set.intersection(*options)] if rows else []
    )
    titles = {it: ", ".join(word for word in it.words if word not in shared) for it in levels}
    titles |= {it: it.label for it in levels if it.label in study.latex_labels}
    headings = [*(score.heading for score in scores), "Time (s)"]
    layout = _across if len(levels) <= MAX_LEVELS_ACROSS else _down
    columns, blocks = layout(rows, titles, headings)
    sizes = Counter(image.set for image in study.images if image.split == "test")
    counted = (
        f"{n} in {name}" if name else f"{n} listed in the study" for name, n in sizes.items()
    )
    notes = [
        "Means over the images and seeds that all methods of a comparison have.",
        *score_notes(scores),
        *([f"Every noise level is {' and '.join(shared)}."] if shared else []),
        f"Bold: the best. {DOUBLE_DAGGER} Its lead over the runner-up is not significant at the "
        f"{1 - CONFIDENCE:.0%} level (a two-sided paired t-test over {study.holdout or 'image'}s), "
        "or is untested.",
        f"Images: {', '.join(counted)}.",
        *choice_note(study),
    ]
    if any(series.denoiser.program for series in study.series):
        notes.append("The time of an outside program includes its start, and its files.")
    if study.quoted:
        sources = dict.fromkeys(
            f"{it['label']}: {it['source']}" for it in study.quoted if it["source"]
        )
        notes.append(
            "Quoted numbers are from other papers, with their own noise and conventions. They are "
            "never bold, and take no part in the tests."
        )
        notes += [f"Sources: {'; '.join(sources).replace(MARK, '')}."] if sources else []
    plain = [
        {
            "image_set": at.image_set,
            **at.noise.columns,
            "method": label,
            **data,
            "noise": at.noise.label,
        }
        for at, label, data, _ in rows
    ]
    data = pd.DataFrame(plain, columns=None if rows else ["image_set", "method"])
    if "quoted" in data:
        data["quoted"] = data["quoted"].notna()
        data["method"] = data["method"].mask(data["quoted"], data["method"].str.removesuffix(MARK))
        data = data.astype({"images": "Int64", "runs": "Int64"})
    data = data.round(dict.fromkeys([*study.scores, "seconds"], 5))
    return Table("leaderboard", "Leaderboard", columns, blocks, data, (" ".join(notes),))


def _compared(contest: list[Outcome], scores: list[Score]) -> Iterator[Standing]:
    runs = shared_runs(contest)
    leaders = [_leader(runs, score) for score in scores]
    for place, (outcome, own) in enumerate(zip(contest, runs, strict=True)):
        data: dict[str, Any] = {"images": len(own.index.unique("image")), "runs": len(own)}
        cells = []
        for score, (best, is_clear) in zip(scores, leaders, strict=True):
            is_best, mean = place == best, own[score.name].mean()
            data |= {score.name: mean, f"{score.name}_best": is_best}
            data[f"{score.name}_lead_significant"] = is_clear if is_best else None
            mark = DOUBLE_DAGGER if is_best and not is_clear else ""
            cells.append(Cell(number(mean, score.number_format) + mark, is_best))
        data["seconds"] = seconds = own["seconds"].mean()
        places = min(4, max(0, 2 - math.floor(math.log10(seconds)))) if seconds > 0 else 0
        yield Standing(
            outcome.condition, outcome.label, data, [*cells, Cell(f"{seconds:.{places}f}")]
        )


def _quoted(study: Study, condition: Condition, scores: list[Score]) -> Iterator[Standing]:
    for row in quoted_rows(study, condition):
        values = {
            it.name: math.nan if (x := row["scores"][it.name]) is None else x for it in scores
        }
        cells = [Cell(number(values[it.name], it.number_format)) for it in scores]
        data = values | {f"{it.name}_best": False for it in scores}
        data |= {"quoted": True, "source": row["source"]}
        yield Standing(condition, row["label"], data, [*cells, Cell(NO_VALUE)])


def _leader(runs: list[pd.DataFrame], score: Score) -> tuple[int | None, bool]:
    """Return the place of the best method, and whether it beats the next one significantly."""
    if len(runs) < 2 or score.better is None:
        return None, False
    best, second, *_ = ranking(runs, score)
    return best, bool(advantage(runs[best], runs[second], score).low > 0)


def _score_columns(headings: list[str], group: str = "") -> list[Column]:
    return [Column(heading, group, is_minor=place > 0) for place, heading in enumerate(headings)]


def _across(
    rows: list[Standing], titles: dict[Noise, str], headings: list[str]
) -> tuple[list[Column], list[list[list[Cell]]]]:
    columns = [Column("Images", numeric=False), Column("Method", numeric=False)]
    columns += [column for title in titles.values() for column in _score_columns(headings, title)]
    blocks, absent = [], [Cell(NO_VALUE)] * len(headings)
    for name, of_set in groupby(rows, lambda row: row.condition.image_set):
        cells = {(row.label, row.condition.noise): row.cells for row in of_set}
        blocks.append(
            [
                [Cell("" if place else name), Cell(label)]
                + [cell for level in titles for cell in cells.get((label, level), absent)]
                for place, label in enumerate(dict.fromkeys(label for label, _ in cells))
            ]
        )
    return columns, blocks


def _down(
    rows: list[Standing], titles: dict[Noise, str], headings: list[str]
) -> tuple[list[Column], list[list[list[Cell]]]]:
    columns = [Column(name, numeric=False) for name in ("Images", "Noise", "Method")]
    blocks = []
    for condition, block in groupby(rows, lambda row: row.condition):
        start = [Cell(condition.image_set), Cell(titles[condition.noise])]
        blank = [Cell(""), Cell("")]
        blocks.append(
            [[*(blank if n else start), Cell(it.label), *it.cells] for n, it in enumerate(block)]
        )
    return columns + _score_columns(headings), blocks
