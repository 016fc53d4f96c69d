"""What differs between two results folders: their methods, their versions and their scores."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from pwmf.core.errors import InputError, counted
from pwmf.pipeline.reports import open_results
from pwmf.report.intervals import CONFIDENCE, paired_interval
from pwmf.report.outcomes import mean_of, shared_sides
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.review.rows import (
    changed_fingerprints,
    changed_images,
    differ,
    numbers,
    provenance_of,
    read_rows,
    run_names,
    software_differences,
)
from pwmf.scores.psnr import PERFECT_DB
from pwmf.study.spec.columns import FIXED, USUAL_VALUES
from pwmf.study.spec.values import settings_label

_VALUES_NAMED = 4


@dataclass(frozen=True)
class FolderComparison:
    shared: int
    """The number of runs that both folders have."""
    differences: dict[str, list[str]]
    """Lines under their headings. A heading that would have none is left out."""
    software: list[str]
    """Differences that alone do not make the results differ."""


@dataclass(frozen=True)
class _ComparedFolder:
    path: Path
    rows: pd.DataFrame
    record: dict[str, Any]

    @property
    def scores(self) -> list[str]:
        named = self.record.get("study", {}).get("scores", ["psnr", "ssim"])
        return [name for name in named if name in self.rows and (self.rows[name] != "").any()]

    @cached_property
    def standings(self) -> dict[tuple[str, str, str], dict[str, Any]]:
        """By set, noise level and label, the leaderboard's scores and any best setting."""
        try:
            report = SweepReport(open_results(self.path))
            found = report.outcomes
        except (InputError, KeyError, ValueError, OSError):  # rows that its study does not have
            return {}
        return {
            (outcome.condition.image_set, outcome.condition.noise.label, outcome.label): {
                score.name: mean_of(side.runs, score.name) for score in report.study.all_scores
            }
            | (
                {"parameters": settings_label(outcome.tuning.settings[outcome.best])}
                if outcome.method.axes
                else {}
            )
            for contest in found.contests()
            for outcome, side in zip(contest, shared_sides(contest), strict=True)
        }


def compare_folders(first_path: Path, second_path: Path) -> FolderComparison:
    """Pair the runs that have one label, setting, image, noise level and seed."""
    tables = [read_rows(path) for path in (first_path, second_path)]
    by_position = any("restored" not in rows for rows in tables)
    tables = [rows.set_axis(run_names(rows, by_position=by_position)) for rows in tables]
    tables = [rows.assign(**{"noise level": list(map(_level, rows.index))}) for rows in tables]
    tables = tables if by_position else _named_by_values(*tables)
    first, second = (
        _ComparedFolder(path, rows[~rows.index.duplicated()], provenance_of(path))
        for path, rows in zip((first_path, second_path), tables, strict=True)
    )
    shared = first.rows.index.intersection(second.rows.index)
    images = changed_images(first.record, second.record)
    sections = {
        "Methods and runs": [*_only_in(first, second), *_only_in(second, first)],
        "Images": [f"{name} is another file in each folder" for name in images],
        "Versions and parameters": list(_versions(first, second, shared)),
        f"Scores, as {second_path} minus {first_path}": list(_scores(first, second, shared)),
        f"The leaderboard, in {first_path} and in {second_path}": list(_standings(first, second)),
    }
    software = software_differences(first.record, second.record)
    return FolderComparison(
        len(shared),
        {heading: lines for heading, lines in sections.items() if lines},
        [f"{name} is {ours} and {theirs}" for name, ours, theirs in software],
    )


def _level(name: str) -> str:
    return name.rpartition("/")[2].rpartition("_seed")[0]


def _named_by_values(*tables: pd.DataFrame) -> list[pd.DataFrame]:
    """Name each run by its values of the parameters that either folder sweeps.

    A picture's path has only those that its own study sweeps. Defaults pair with defaults, or else
    with the run that has their values.
    """
    swept: dict[str, dict[str, None]] = {}
    for rows in tables:
        method_settings = zip(rows["label"], rows["restored"].str.split("/"), strict=True)
        for label, folders in {(label, tuple(parts[4:-2])) for label, parts in method_settings}:
            swept.setdefault(label, {}).update(
                (unquote(folder.partition("=")[0]), None) for folder in folders
            )
    with_defaults = set.intersection(
        *(set(table["label"][table["is_baseline"]]) for table in tables)
    )

    def column(label: str, name: str) -> str:
        own = [rows[rows["label"] == label] for rows in tables]
        names = (f"{name}_times_rule", f"parameter_{name}", name)
        return next(
            (name for name in names if all(name in rows and rows[name].any() for rows in own)), name
        )

    columns = {
        label: {name: column(label, name) for name in sorted(names)}
        for label, names in swept.items()
    }

    def named(name: str, row: dict[Any, Any]) -> str:
        is_default = row["is_baseline"] and row["label"] in with_defaults
        values = () if is_default else columns[row["label"]].items()
        setting = (f"{key}={str(row.get(column, '')).removesuffix('.0')}" for key, column in values)
        return "/".join([row["label"], *setting, row["image"], name.rpartition("/")[2]])

    return [
        table.set_axis(list(map(named, table.index, table.to_dict("records")))) for table in tables
    ]


def _standings(first: _ComparedFolder, second: _ComparedFolder) -> Iterator[str]:
    """Yield the cells that differ, and the settings that a tuned method is recommended with."""
    ours, theirs = first.standings, second.standings
    for place in (place for place in ours if place in theirs):
        where = f"{place[2]} on {place[0]} at {place[1]}"
        for name in (
            name
            for name in ("parameters", *first.scores)
            if name in ours[place] and name in theirs[place]
        ):
            values = [standings[place][name] for standings in (ours, theirs)]
            if name == "parameters" and values[0] != values[1]:
                yield f"{where}: the best setting is {values[0]} and {values[1]}"
            elif (
                name != "parameters"
                and differ(name, *(pd.Series([value]) for value in values)).item()
            ):
                yield f"{where}: {name} is {values[0]:.6g} and {values[1]:.6g}"


def _only_in(side: _ComparedFolder, other: _ComparedFolder) -> Iterator[str]:
    alone = side.rows.loc[side.rows.index.difference(other.rows.index, sort=False)]
    for label, rows in alone.groupby("label", sort=False):
        if label in set(other.rows["label"]):
            runs = counted(len(rows), "run")
            yield f"only {side.path} has {runs} of {label}, such as {rows.index[0]}"
        else:
            yield f"{label} is only in {side.path}"
    for name in (name for name in side.scores if name not in other.scores):
        yield f"the score {name} is only in {side.path}"


def _versions(first: _ComparedFolder, second: _ComparedFolder, shared: pd.Index) -> Iterator[str]:
    ignored = {"is_baseline", "trial", *FIXED, *USUAL_VALUES, *first.scores, *second.scores} - {
        "method",
        "blind",
    }
    columns = [
        column for column in first.rows.columns if column in second.rows and column not in ignored
    ]
    for label, ours in first.rows.loc[shared].groupby("label", sort=False):
        theirs = second.rows.loc[ours.index]
        changed = changed_fingerprints(first.record, second.record, str(label))
        changed = [name for name in changed if name != "the list of scores"]
        versions = [
            _listed(rows["method_version"]) for rows in (ours, theirs) if "method_version" in rows
        ]
        if len(set(versions)) > 1:
            cause = f": {' and '.join(changed)} changed" if changed else ""
            yield f"{label} has the versions {versions[0]} and {versions[1]}{cause}"
        elif changed:
            yield f"for {label}, {' and '.join(changed)} changed"
        for column in columns:
            is_other = differ(column, ours[column].astype(str), theirs[column].astype(str))
            if is_other.any():
                values = [_listed(rows[column][is_other]) for rows in (ours, theirs)]
                yield f"{label} has {column} {values[0]} and {values[1]}"


def _listed(values: pd.Series) -> str:
    distinct = sorted(set(values.astype(str)))
    rest = ", ..." if len(distinct) > _VALUES_NAMED else ""
    text = ", ".join(value or "none" for value in distinct[:_VALUES_NAMED]) + rest
    return f"[{text}]" if len(distinct) > 1 else text


def _scores(first: _ComparedFolder, second: _ComparedFolder, shared: pd.Index) -> Iterator[str]:
    rows = first.rows.loc[shared]
    places = rows.reindex(columns=["label", "split", "image_set", "is_baseline"], fill_value="")
    groups = places.assign(**{"noise level": rows["noise level"]}).groupby(
        [*places.columns, "noise level"], sort=False
    )
    for (label, split, image_set, is_baseline, level), group in groups:
        method = f"{label} with its defaults" if is_baseline else label
        images = " on tune_on" if split == "tune" else f" on {image_set}" if image_set else ""
        for score in (name for name in first.scores if name in second.scores):
            ours, theirs = (side.rows.loc[group.index, score] for side in (first, second))
            if count := int(differ(score, ours, theirs).sum()):
                change = _change(score, rows.loc[group.index], ours, theirs)
                yield f"{method}{images} at {level}: {change}; {count} of {len(group)} runs differ"


def _change(score: str, rows: pd.DataFrame, ours: pd.Series, theirs: pd.Series) -> str:
    unit = "image" if rows["image"].nunique() > 1 else "seed"
    index = pd.MultiIndex.from_arrays([rows[unit], rows.index])
    before, after = (
        numbers(scores).replace(float("inf"), PERFECT_DB).set_axis(index)
        for scores in (ours, theirs)
    )
    change = paired_interval(after, before)
    text = f"{score} {change.difference:+.4g}{' dB' if score == 'psnr' else ''}"
    if change.units < 2:
        return f"{text} (one pair gives no interval)"
    interval = f"{CONFIDENCE:.0%} interval {change.low:+.4g} to {change.high:+.4g}"
    return f"{text} ({interval}, over {change.units} {unit}s)"
