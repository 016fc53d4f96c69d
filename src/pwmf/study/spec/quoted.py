"""The file that `quoted` names, which holds the numbers of other papers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, counted, error_context, unknown
from pwmf.files.catalogue import SETS
from pwmf.scores.registry import SCORE_MODULES
from pwmf.study.spec.model import QUOTED_MARK, Study
from pwmf.study.spec.noise_level import MIXED, Noise
from pwmf.study.spec.yaml_text import read_text

_REQUIRED = ("method", "images", "sigma", "p")
_OPTIONAL = ("noise", "source")
_SEPARATORS = ",;\t"
_NO_NUMBER = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "nan")


def read_quoted(path: Path, study: Study) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the rows that belong in the study's leaderboard, and notices about the others."""
    text, notices = read_text(path)
    scores = {score.name.lower(): score.name for score in study.all_scores}
    sets = {_folded(name): name for name in study.set_names.values()}
    found: dict[tuple[str, str, str], dict[str, Any]] = {}
    valid = [*_REQUIRED, *dict.fromkeys([*scores, *SCORE_MODULES]), *_OPTIONAL]
    idle = 0
    for line, row in _rows(text, valid, notices):
        with error_context(f"line {line}"):
            if not row["method"]:
                raise InputError("has no method")
            if _folded(row["images"]) not in (*sets, *SETS):
                raise InputError(unknown("set of images", row["images"], sets.values()))
            values = {name: _number(key, row.get(key, "")) for key, name in scores.items()}
            image_set = sets.get(_folded(row["images"]), "")
            sigma, p = (_number(key, row[key]) for key in ("sigma", "p"))
            levels = _levels(study, image_set, sigma, p, row.get("noise", ""))
            idle += not levels
            for level in levels:
                entry: dict[str, Any] = {
                    "label": row["method"] + QUOTED_MARK,
                    "image_set": image_set,
                    "level": level.label,
                }
                entry |= {"scores": values, "source": row.get("source", "")}
                if found.setdefault((row["method"], image_set, level.label), entry) != entry:
                    raise InputError(f"{row['method']} has other numbers on an earlier line")
    if idle:
        notices.append(f"has {counted(idle, 'row')} for sets or noise levels that the study lacks")
    return list(found.values()), notices


def _rows(text: str, valid: list[str], notices: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each line's number and its cells, as any spreadsheet or editor may have saved them."""
    text = re.sub(r"\A\s*\"?sep=.\"?(?=[\r\n])", "", text.rstrip("\x1a"))
    filled = [line for line in text.splitlines() if line.strip(f"{_SEPARATORS} ")] or [""]
    likeness = {line: _likeness(re.split(r'[,;\t"]', line.lower())) for line in filled}
    heading = max(filled, key=likeness.__getitem__)
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=max(_SEPARATORS, key=heading.count), skipinitialspace=True)
    names: list[str] = []
    try:
        for cells in reader:
            cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
            lowered = [cell.lower() for cell in cells]
            is_title = not names and _likeness(lowered) < likeness[heading]
            if not any(cells) or is_title:
                continue
            if names and not any(cells[1:]):
                notices.append(f"has only a remark on line {reader.line_num}")
            elif not names:
                names = _checked_heading(lowered, valid)
                others = (repr(name) for name in names if name and name not in valid)
                notices += [f"has the column {name}, which is not used" for name in others]
            elif any(cell for name, cell in zip_longest(names, cells) if not name):
                raise InputError(f"line {reader.line_num}: has a cell that is under no heading")
            else:
                yield reader.line_num, dict(zip_longest(names, cells, fillvalue=""))
    except csv.Error as error:
        raise InputError(f"is not a CSV file: {error}") from None
    if not names:
        raise InputError("is empty")


def _likeness(cells: list[str]) -> int:
    """How much a line looks like the heading. Any line above that is a title."""
    return len({cell.strip() for cell in cells}.intersection(_REQUIRED))


def _checked_heading(names: list[str], valid: list[str]) -> list[str]:
    for name in filter(None, names):
        absent = [
            column for column in valid if column not in names and sorted(column) == sorted(name)
        ]
        if absent:  # two letters have changed places
            raise InputError(unknown("column", name, valid))
        if name in valid and names.count(name) > 1:
            raise InputError(f"has the column {name!r} twice")
    for name in (name for name in _REQUIRED if name not in names):
        raise InputError(f"lacks the column {name!r}")
    if set(names).intersection(valid) <= {*_REQUIRED, *_OPTIONAL}:
        raise InputError(f"has no column for a score, such as psnr, among {', '.join(names)}")
    return names


def _number(column: str, cell: str) -> float | None:
    if cell.lower() in _NO_NUMBER:
        return None
    plain = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-").removesuffix("dB").strip()
    is_percent = column == "p" and plain.endswith("%")
    try:
        value = float(plain.removesuffix("%")) / 100 if is_percent else float(plain)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in plain:
        raise InputError(f"{column} must be a number, not {cell!r}")
    if column == "p" and not 0 <= value <= 1:
        raise InputError(f"p is a share from 0 to 1, not {cell}")
    return value


def _levels(
    study: Study, image_set: str, sigma: float | None, p: float | None, noise: str
) -> list[Noise]:
    """Return the levels that a row stands for. Empty cells stand for noise that states neither."""
    tested = (case for case in study.seeds_by_case if case.image.split == "test")
    levels = list(
        dict.fromkeys(case.noise for case in tested if study.set_names[case.image.set] == image_set)
    )
    words = set(filter(None, re.split(r"\s*[,;]\s*", noise)))
    levels = [level for level in levels if words <= {level.model, *level.words}]
    if sigma is None and p is None:
        levels = [level for level in levels if not level.is_stated]
    else:
        wanted = sigma or 0, p or 0
        levels = [
            level
            for level in levels
            if level.is_stated and all(map(math.isclose, level[:2], wanted))
        ]
        levels = [
            level for level in levels if level.model == MIXED and level.impulses == "uniform"
        ] or levels
    if len({level._replace(clip=False, round=False) for level in levels}) > 1:
        example = next(
            (word for word in levels[0].words if word not in levels[-1].words), levels[0].model
        )
        raise InputError(
            f"could stand for {levels[0].label}, or for {levels[-1].label}; say which in a column "
            f"`noise`, as in {example!r}"
        )
    return levels


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()
