"""The leaderboard: methods by noise level for each set of images, as papers print it."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from pwmf.files.catalogue import SETS
from pwmf.report.conventions import crop_words
from pwmf.report.escaping import DOUBLE_DAGGER, NO_VALUE
from pwmf.report.intervals import CONFIDENCE, Contestant, advantage
from pwmf.report.origins import Origins
from pwmf.report.outcomes import (
    ROW,
    Condition,
    Outcome,
    Outcomes,
    leaders,
    mean_of,
    ranking,
    shared_sides,
    sorted_levels,
)
from pwmf.report.sweep.columns import (
    choice_note,
    condition_columns,
    condition_headings,
    condition_note,
    interval_note,
    objective_first,
    quoted_rows,
    restoration_scores,
    score_notes,
)
from pwmf.report.table import Cell, Column, Table, in_three_digits, number, with_spread
from pwmf.scores.score import Score
from pwmf.study.spec.model import QUOTED_MARK, Study
from pwmf.study.spec.noise_level import Noise

MAX_LEVELS_ACROSS = 4
"""With more noise levels than this, they go down the table."""
_FEWER = "*"
_FEWER_NOTE = f"{_FEWER} This mean lacks some images, so the method is ranked on the others alone."
_SPREAD_NOTE = "After ± is the standard deviation, over the seeds, of the mean over the images."


class LeaderboardEntry(NamedTuple):
    """One method in one condition."""

    condition: Condition
    label: str
    data: dict[str, Any]
    cells: list[Cell]


def leaderboard(study: Study, found: Outcomes, origins: Origins | None = None) -> Table:
    """Return the mean scores and times, with the best of each comparison in bold."""
    scores = objective_first(study)
    rows = [
        row
        for contest in found.contests()
        for row in (*_compared(study, contest, origins), *_quoted(study, contest[0].condition))
    ]
    levels = [
        level for level in sorted_levels(study) if any(row.condition.noise == level for row in rows)
    ]
    options = [set(level.options) for level in levels]
    shared = (
        [word for word in levels[0].options if word in set.intersection(*options)] if rows else []
    )
    titles = {
        level: ", ".join(word for word in level.words if word not in shared) for level in levels
    }
    titles |= {level: level.label for level in levels if level.label in study.latex_labels}
    headings = [score.heading for score in scores] + ["Time (s)"] * study.shows_time
    layout = _across if len(levels) <= MAX_LEVELS_ACROSS else _down
    columns, blocks = layout(rows, titles, headings)
    for first in (block[0] for block in blocks):
        if first[0].text in SETS and crop_words(study) and first[0].text not in study.latex_labels:
            first[0] = Cell(f"{first[0].text} ({crop_words(study)})")
    tested = {(image.set, image.scene): None for image in study.images if image.split == "test"}
    sizes = Counter(name for name, _ in tested)
    counted = (
        f"{n} in {name}" if name else f"{n} listed in the study" for name, n in sizes.items()
    )
    notes = [
        f"Scores{' and times' * study.shows_time} are means over the images and seeds that the "
        "compared methods share.",
        *([_SPREAD_NOTE] if study.shows_spread else []),
        *score_notes(scores),
        *([f"Every noise level is {' and '.join(shared)}."] if shared else []),
        f"Bold: the best, and any that is printed alike. {DOUBLE_DAGGER} Its lead over the "
        f"runner-up is not significant at the {1 - CONFIDENCE:.0%} level in a two-sided paired "
        "t-test, or is untested. Each mark is a test by itself.",
        *(["Underlined: the second best."] if study.marks_second_best else []),
        *interval_note(found.judged),
        *([_FEWER_NOTE] if any(outcome.lost for outcome in found.judged) else []),
        f"Images: {', '.join(counted)}.",
        *choice_note(study),
    ]
    if study.shows_time and any(run_group.denoiser.program for run_group in study.run_groups):
        notes.append("The time of an outside program includes its start, and its files.")
    if study.quoted:
        sources = dict.fromkeys(
            f"{quote['label']}: {quote['source']}" for quote in study.quoted if quote["source"]
        )
        notes.append(
            "Quoted numbers are from other papers, with their own noise and conventions. They are "
            "never bold, and take no part in the tests."
        )
        notes += [f"Sources: {'; '.join(sources).replace(QUOTED_MARK, '')}."] if sources else []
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
        data["method"] = data["method"].mask(
            data["quoted"], data["method"].str.removesuffix(QUOTED_MARK)
        )
        data = data.astype({"images": "Int64", "runs": "Int64"})
    spreads = (f"{name}_std" for name in study.scores)
    data = data.round(dict.fromkeys([*study.scores, *spreads, "seconds"], 5))
    return Table("leaderboard", "Leaderboard", columns, blocks, data, (" ".join(notes),))


def _compared(
    study: Study, contest: list[Outcome], origins: Origins | None
) -> Iterator[LeaderboardEntry]:
    sides, scores = shared_sides(contest), objective_first(study)
    podiums = [_podium(sides, score) for score in scores]
    for place, (outcome, side) in enumerate(zip(contest, sides, strict=True)):
        own, cells = side.runs, []
        title = f"{outcome.label}, {outcome.condition.title}"
        origin = partial(origins.of_runs, title, own[ROW], scores) if origins else None
        data: dict[str, Any] = {"images": own["scene"].nunique(), "runs": len(own)}
        for score, (best, is_clear, second) in zip(scores, podiums, strict=True):
            is_best, mean, spread = place in best, mean_of(own, score.name), math.nan
            data |= {score.name: mean, f"{score.name}_best": is_best}
            data[f"{score.name}_lead_significant"] = is_clear if is_best else None
            if study.marks_second_best:
                data[f"{score.name}_second_best"] = place in second
            if study.shows_spread:
                data[f"{score.name}_std"] = spread = _spread_over_seeds(own, score.name)
            marks = DOUBLE_DAGGER * (is_best and not is_clear) + _FEWER * bool(outcome.lost)
            text = with_spread(mean, spread, score.number_format) + marks
            cells.append(Cell(text, is_best, study.marks_second_best and place in second, origin))
        if study.shows_time:
            data["seconds"] = seconds = mean_of(own, "seconds")
            cells.append(Cell(in_three_digits(seconds)))
        yield LeaderboardEntry(outcome.condition, outcome.label, data, cells)


def _spread_over_seeds(runs: pd.DataFrame, name: str) -> float:
    """A seed that some image lacks is left out, as its mean would differ for that reason alone."""
    images = len(runs.index.unique("image"))
    means = [mean_of(own, name) for _, own in runs.groupby(level="seed") if len(own) == images]
    return float(pd.Series(means, dtype=float).std())


def _quoted(study: Study, condition: Condition) -> Iterator[LeaderboardEntry]:
    scores = objective_first(study)
    for row in quoted_rows(study, condition):
        values = {
            score.name: math.nan if (x := row["scores"][score.name]) is None else x
            for score in scores
        }
        cells = [Cell(number(values[score.name], score.number_format)) for score in scores]
        marks = ["best"] + ["second_best"] * study.marks_second_best
        data = values | {f"{score.name}_{mark}": False for score in scores for mark in marks}
        data |= {"quoted": True, "source": row["source"]}
        yield LeaderboardEntry(
            condition, row["label"], data, cells + [Cell(NO_VALUE)] * study.shows_time
        )


def _podium(sides: list[Contestant], score: Score) -> tuple[list[int], bool, list[int]]:
    """Return the best methods' places, whether one leads significantly, and the second best's."""
    if len(sides) < 2 or score.better is None:
        return [], False, []
    best = leaders(sides, score)
    rest = [place for place in ranking([[side] for side in sides], score) if place not in best]
    means = [number(mean_of(sides[place].runs, score.name), score.number_format) for place in rest]
    second = [place for place, mean in zip(rest, means, strict=True) if mean == means[0]]
    is_clear = len(best) == 1 and advantage([(sides[best[0]], sides[rest[0]])], score).is_clear(
        score
    )
    return best, is_clear, second


def _score_columns(headings: list[str], group: str = "") -> list[Column]:
    return [Column(heading, group, is_minor=place > 0) for place, heading in enumerate(headings)]


def _across(
    rows: list[LeaderboardEntry], titles: dict[Noise, str], headings: list[str]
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
    rows: list[LeaderboardEntry], titles: dict[Noise, str], headings: list[str]
) -> tuple[list[Column], list[list[list[Cell]]]]:
    columns = [Column(name, numeric=False) for name in ("Images", "Noise", "Method")]
    blocks = []
    for condition, block in groupby(rows, lambda row: row.condition):
        start = [Cell(condition.image_set), Cell(titles[condition.noise])]
        blank = [Cell(""), Cell("")]
        blocks.append(
            [
                [*(blank if n else start), Cell(standing.label), *standing.cells]
                for n, standing in enumerate(block)
            ]
        )
    return columns + _score_columns(headings), blocks


# The table with a row for each image, as papers print Set12.


def per_image_table(study: Study, found: Outcomes) -> Table:
    """Return each method's scores on each image, with the best in bold."""
    scores, conditions = restoration_scores(study), [outcome.condition for outcome in found.judged]
    labels = [
        label for label in study.methods if any(outcome.label == label for outcome in found.judged)
    ]
    leading = condition_headings(conditions)
    columns = [Column(heading, numeric=False) for heading, _ in leading.values()]
    columns.append(Column("Image", numeric=False))
    for label in labels:
        several = [Column(score.heading, label, is_minor=n > 0) for n, score in enumerate(scores)]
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
        best = {score.name: [contest[n].label for n in leaders(sides, score)] for score in scores}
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


def _means(contest: list[Outcome], sides: list[Contestant], scores: list[Score]) -> pd.DataFrame:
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
