"""The leaderboard: methods by noise level for each set of images, as papers print it."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import pandas as pd

from pwmf.report.escaping import DOUBLE_DAGGER, NO_VALUE
from pwmf.report.sweep.best_settings import CONFIDENCE, Outcome, paired_interval
from pwmf.report.table import Cell, Column, Table, number
from pwmf.study.spec.model import Noise, Study

MAX_LEVELS_ACROSS = 4
"""With more noise levels than this, they go down the table."""

_SCORES = {"psnr": ("PSNR", ".2f"), "ssim": ("SSIM", ".4f")}


def leaderboard(study: Study, by_set: dict[str, list[Outcome]]) -> Table:
    """Return the mean scores and times, with the best of each comparison in bold."""
    scores = [score for score in _SCORES if score in study.scores]
    rows: list[dict[str, Any]] = [
        {"image_set": name} | row
        for name, outcomes in by_set.items()
        for _, at_level in groupby(outcomes, lambda outcome: outcome.noise)
        for row in _compared(list(at_level), scores)
    ]
    levels = sorted({row["noise"] for row in rows})
    shared = (
        [word for word in levels[0].options if all(word in it.options for it in levels)]
        if rows
        else []
    )
    titles = {it: ", ".join(x for x in it.label.split(", ") if x not in shared) for it in levels}
    headings = [*(_SCORES[score][0] for score in scores), "Time (s)"]
    layout = _across if len(levels) <= MAX_LEVELS_ACROSS else _down
    columns, blocks = layout(study, rows, titles, headings)
    unit = study.holdout or "image"
    notes = [
        "Means over the images and seeds that all methods of a comparison have. PSNR is in dB."
        + f" Every noise level is {' and '.join(shared)}." * bool(shared),
        f"Bold: the best. {DOUBLE_DAGGER} Its lead over the runner-up is not significant at the "
        f"{1 - CONFIDENCE:.0%} level (a two-sided paired t-test over {unit}s), or is untested.",
    ]
    sizes = Counter(image.set for image in study.images)
    counted = (
        f"{count} in {name}" if name else f"{count} listed in the study"
        for name, count in sizes.items()
    )
    notes.append(f"Images: {', '.join(counted)}.")
    if any(series.axes for series in study.series):
        held = f"On each {unit}, a swept method has the setting that is best on the others."
        notes.append(held if study.holdout else "A swept method has its best setting.")
    if any(series.denoiser.command for series in study.series):
        notes.append("The time of an outside program includes its start, and its files.")
    plain = [
        {"image_set": row["image_set"], **row["noise"]._asdict()}
        | {key: value for key, value in row.items() if key not in ("noise", "cells")}
        for row in rows
    ]
    data = pd.DataFrame(plain, columns=None if rows else ["image_set", "method"]).round(5)
    return Table("leaderboard", "Leaderboard", columns, blocks, data, tuple(notes))


def shared_runs(at_level: list[Outcome]) -> list[pd.DataFrame]:
    """Return each method's runs on the noisy images that all have, if there are any."""
    common = pd.concat([outcome.held_out for outcome in at_level], axis="columns").dropna().index
    return [it.chosen.loc[common] if len(common) else it.chosen for it in at_level]


def _compared(at_level: list[Outcome], scores: list[str]) -> Iterator[dict[str, Any]]:
    runs = shared_runs(at_level)
    marks = {score: _leader([each[score] for each in runs]) for score in scores}
    for place, (outcome, own) in enumerate(zip(at_level, runs, strict=True)):
        row: dict[str, Any] = {"noise": outcome.noise, "method": outcome.series.label}
        row |= {"images": own.index.get_level_values(1).nunique(), "runs": len(own)}
        cells = []
        for score, (best, is_significant) in marks.items():
            is_best, mean = place == best, own[score].mean()
            row |= {score: mean, f"{score}_best": is_best}
            row[f"{score}_lead_significant"] = is_significant if is_best else None
            mark = DOUBLE_DAGGER * (is_best and not is_significant)
            cells.append(Cell(number(mean, _SCORES[score][1]) + mark, is_best))
        seconds = own["seconds"].mean()
        places = min(4, max(0, 2 - math.floor(math.log10(seconds)))) if seconds else 0
        yield row | {"seconds": seconds, "cells": [*cells, Cell(f"{seconds:.{places}f}")]}


def _leader(scores: list[pd.Series]) -> tuple[int | None, bool]:
    """Return the place of the best method, and whether it beats the next one significantly."""
    if len(scores) < 2:
        return None, False
    best, second, *_ = sorted(range(len(scores)), key=lambda place: -scores[place].mean())
    return best, bool(paired_interval(scores[best], scores[second])["low"] > 0)


def _across(
    study: Study, rows: list[dict[str, Any]], titles: dict[Noise, str], headings: list[str]
) -> tuple[list[Column], list[list[list[Cell]]]]:
    columns = [Column("Images", numeric=False), Column("Method", numeric=False)]
    columns += [Column(heading, title) for title in titles.values() for heading in headings]
    blocks, absent = [], [Cell(NO_VALUE)] * len(headings)
    for name, of_set in groupby(rows, lambda row: row["image_set"]):
        cells = {(row["method"], row["noise"]): row["cells"] for row in of_set}
        labels = [it.label for it in study.series if any(it.label == label for label, _ in cells)]
        blocks.append(
            [
                [Cell(name * (label == labels[0])), Cell(label)]
                + [cell for level in titles for cell in cells.get((label, level), absent)]
                for label in labels
            ]
        )
    return columns, blocks


def _down(
    study: Study, rows: list[dict[str, Any]], titles: dict[Noise, str], headings: list[str]
) -> tuple[list[Column], list[list[list[Cell]]]]:
    columns = [Column(name, numeric=False) for name in ("Images", "Noise", "Method")]
    blocks = [
        [
            [
                Cell(name * (not n)),
                Cell(titles[level] * (not n)),
                Cell(row["method"]),
                *row["cells"],
            ]
            for n, row in enumerate(block)
        ]
        for (name, level), block in groupby(rows, lambda row: (row["image_set"], row["noise"]))
    ]
    return columns + list(map(Column, headings)), blocks
