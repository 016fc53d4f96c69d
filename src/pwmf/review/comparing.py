"""What differs between two results folders: their methods, their versions and their scores."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pwmf.core.errors import counted
from pwmf.report.outcomes import CONFIDENCE, paired_interval
from pwmf.review.rows import (
    changed_causes,
    changed_images,
    differ,
    numbers,
    provenance_of,
    read_rows,
    run_names,
    software_differences,
)
from pwmf.scores.psnr import PERFECT_DB
from pwmf.study.results.names import RunName
from pwmf.study.spec.columns import FIXED, USUAL_VALUES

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
class _Side:
    path: Path
    rows: pd.DataFrame
    record: dict[str, Any]

    @property
    def scores(self) -> list[str]:
        named = self.record.get("study", {}).get("scores", ["psnr", "ssim"])
        return [name for name in named if name in self.rows and (self.rows[name] != "").any()]


def compare_folders(first_path: Path, second_path: Path) -> FolderComparison:
    """Pair the runs that have one label, setting, image, noise level and seed."""
    tables = [read_rows(path) for path in (first_path, second_path)]
    by_position = any("restored" not in rows for rows in tables)
    tables = [rows.set_axis(run_names(rows, by_position=by_position)) for rows in tables]
    first, second = (
        _Side(path, rows[~rows.index.duplicated()], provenance_of(path))
        for path, rows in zip((first_path, second_path), tables, strict=True)
    )
    shared = first.rows.index.intersection(second.rows.index)
    images = changed_images(first.record, second.record)
    sections = {
        "Methods and runs": [*_only_in(first, second), *_only_in(second, first)],
        "Images": [f"{name} is another file in each folder" for name in images],
        "Versions and parameters": list(_versions(first, second, shared)),
        f"Scores, as {second_path} minus {first_path}": list(_scores(first, second, shared)),
    }
    software = software_differences(first.record, second.record)
    return FolderComparison(
        len(shared),
        {heading: lines for heading, lines in sections.items() if lines},
        [f"{name} is {ours} and {theirs}" for name, ours, theirs in software],
    )


def _only_in(side: _Side, other: _Side) -> Iterator[str]:
    alone = side.rows.loc[side.rows.index.difference(other.rows.index, sort=False)]
    for label, rows in alone.groupby("label", sort=False):
        if label in set(other.rows["label"]):
            runs = counted(len(rows), "run")
            yield f"only {side.path} has {runs} of {label}, such as {rows.index[0]}"
        else:
            yield f"{label} is only in {side.path}"
    for name in (name for name in side.scores if name not in other.scores):
        yield f"the score {name} is only in {side.path}"


def _versions(first: _Side, second: _Side, shared: pd.Index) -> Iterator[str]:
    ignored = {*FIXED, *USUAL_VALUES, *first.scores, *second.scores} - {"method", "blind"}
    columns = [it for it in first.rows.columns if it in second.rows and it not in ignored]
    for label, ours in first.rows.loc[shared].groupby("label", sort=False):
        theirs = second.rows.loc[ours.index]
        changed = changed_causes(first.record, second.record, str(label))
        changed = [name for name in changed if name != "the list of scores"]
        versions = [
            _listed(it["method_version"]) for it in (ours, theirs) if "method_version" in it
        ]
        if len(set(versions)) > 1:
            cause = f": {' and '.join(changed)} changed" if changed else ""
            yield f"{label} has the versions {versions[0]} and {versions[1]}{cause}"
        elif changed:
            yield f"for {label}, {' and '.join(changed)} changed"
        for column in columns:
            is_other = differ(column, ours[column].astype(str), theirs[column].astype(str))
            if is_other.any():
                values = [_listed(it[column][is_other]) for it in (ours, theirs)]
                yield f"{label} has {column} {values[0]} and {values[1]}"


def _listed(values: pd.Series) -> str:
    distinct = sorted(set(values.astype(str)))
    rest = ", ..." if len(distinct) > _VALUES_NAMED else ""
    text = ", ".join(it or "none" for it in distinct[:_VALUES_NAMED]) + rest
    return f"[{text}]" if len(distinct) > 1 else text


def _scores(first: _Side, second: _Side, shared: pd.Index) -> Iterator[str]:
    rows = first.rows.loc[shared]
    levels = [RunName.parse(f"{name}.tif").level for name in shared]
    places = rows.reindex(columns=["label", "split", "image_set", "is_baseline"], fill_value="")
    groups = places.assign(level=levels).groupby([*places.columns, "level"], sort=False)
    for (label, split, image_set, is_baseline, level), group in groups:
        method = f"{label} with its defaults" if is_baseline else label
        images = " on tune_on" if split == "tune" else f" on {image_set}" if image_set else ""
        for score in (name for name in first.scores if name in second.scores):
            ours, theirs = (it.rows.loc[group.index, score] for it in (first, second))
            if count := int(differ(score, ours, theirs).sum()):
                change = _change(score, rows.loc[group.index], ours, theirs)
                yield f"{method}{images} at {level}: {change}; {count} of {len(group)} runs differ"


def _change(score: str, rows: pd.DataFrame, ours: pd.Series, theirs: pd.Series) -> str:
    unit = "image" if rows["image"].nunique() > 1 else "seed"
    index = pd.MultiIndex.from_arrays([rows[unit], rows.index])
    before, after = (
        numbers(it).replace(float("inf"), PERFECT_DB).set_axis(index) for it in (ours, theirs)
    )
    change = paired_interval(after, before)
    text = f"{score} {change.difference:+.4g}{' dB' if score == 'psnr' else ''}"
    if change.units < 2:
        return f"{text} (one pair gives no interval)"
    interval = f"{CONFIDENCE:.0%} interval {change.low:+.4g} to {change.high:+.4g}"
    return f"{text} ({interval}, over {change.units} {unit}s)"
