"""The rows of a results folder as they stand in its files, and when two scores are the same."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from pwmf.core.errors import InputError, error_context
from pwmf.study.execute.one_run import SAME_PSNR_DB
from pwmf.study.results.csv_text import read_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.names import RunName
from pwmf.study.results.records import read_record

SAME_SHARE = 0.0005
"""Any other score may move by this share of itself, which is about as strict as SAME_PSNR_DB."""
TOLERANCE = f"{SAME_PSNR_DB} dB in PSNR, and {SAME_SHARE:.2%} in any other score"

_ALWAYS_THERE = ["label", "image", "sigma", "p", "seed", "clip", "round"]
_TINY = 1e-9


def read_rows(path: Path) -> pd.DataFrame:
    """Return measurements.csv and baseline.csv as text, with the column `is_baseline`."""
    ResultsFolder(path).check_format()
    if not (path / "measurements.csv").is_file():
        raise InputError(f"there is no {path / 'measurements.csv'}")
    frames = []
    for name in ("measurements", "baseline"):
        if (file := path / f"{name}.csv").is_file():
            with error_context(file):
                frames.append(_read(file).assign(is_baseline=name == "baseline"))
    return pd.concat(frames, ignore_index=True).fillna("")


def _read(file: Path) -> pd.DataFrame:
    try:
        rows = read_csv(file, None)
    except (ValueError, UnicodeError) as error:
        raise InputError(
            f"is not a table that pwmf has written ({error})".replace("\n", "")
        ) from None
    for name in (name for name in (*_ALWAYS_THERE, "psnr") if name not in rows):
        raise InputError(f"lacks the column {name!r}")
    return rows


def run_names(rows: pd.DataFrame, *, by_position: bool = False) -> pd.Index:
    """Name each row as its picture is named, such as "pwmf/sigma_m=8/camera/sigma10_p0.2_seed0".

    Format version 1 has no such column, so `by_position` numbers the settings instead.
    """
    if not by_position:
        return pd.Index([_run_name(target) for target in rows["restored"]], dtype=object)
    draws = rows[[*_ALWAYS_THERE, "is_baseline"]].astype(str)
    places = draws.groupby(list(draws.columns)).cumcount() + 1
    return pd.Index(
        [
            f"{label}/{'defaults' if is_baseline == 'True' else f'setting {place}'}/{image}/"
            f"sigma{sigma}_p{p}_clip={clip}_round={rint}_seed{seed}"
            for (label, image, sigma, p, seed, clip, rint, is_baseline), place in zip(
                draws.to_numpy(), places, strict=True
            )
        ],
        dtype=object,
    )


def _run_name(target: str) -> str:
    try:
        return unquote(str(RunName.of_target(target)))
    except InputError:  # a row that was edited by hand, which is then no run of the study
        return target


def numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts, errors="coerce").astype(float)


def differ(
    column: str, first: pd.Series, second: pd.Series, *, strictly: bool = False
) -> pd.Series:
    """Return where two columns of text differ: as numbers beyond the tolerance, or as text.

    With `strictly`, they were made from the same numbers, and may differ only in the last digits.
    """
    share, margin = (0, SAME_PSNR_DB) if column in ("psnr", "si_psnr") else (SAME_SHARE, _TINY)
    share, margin = (_TINY, _TINY) if strictly else (share, margin)
    is_close = np.isclose(numbers(first), numbers(second), share, margin)
    return (first != second) & ~is_close


def software_differences(
    first: dict[str, Any], second: dict[str, Any]
) -> list[tuple[str, str, str]]:
    """Return (name, first, second) for what both records of provenance state, and differ in."""

    def facts(record: dict[str, Any]) -> dict[str, str]:
        named = {"source_revision": "pwmf's source", "python": "Python", "platform": "the system"}
        named |= {"processor": "the processor"}
        return {named[key]: record[key] for key in named if record.get(key)} | record.get(
            "packages", {}
        )

    ours, theirs = facts(first), facts(second)
    return [(name, ours[name], theirs[name]) for name in _changed(ours, theirs)]


def provenance_of(path: Path) -> dict[str, Any]:
    return read_record(path / "provenance.json")


def changed_images(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """Return the images that have one name and two checksums in two records of provenance."""
    return _changed(first.get("images", {}), second.get("images", {}))


def changed_fingerprints(first: dict[str, Any], second: dict[str, Any], label: str) -> list[str]:
    """Return what a method was made from that differs in two records of provenance."""
    made = (
        record.get("methods", {}).get(label, {}).get("made_from", {}) for record in (first, second)
    )
    ours, theirs = made
    same_as_ours, same_as_theirs = (
        record.get("earlier_fingerprints", ()) for record in (first, second)
    )
    return [
        name
        for name in _changed(ours, theirs)
        if theirs[name] not in same_as_ours and ours[name] not in same_as_theirs
    ]


def _changed(first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """Return the names that both have, with different values."""
    return [name for name, checksum in first.items() if second.get(name, checksum) != checksum]
