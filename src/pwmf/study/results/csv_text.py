"""CSV files in which users' text stays text, in a spreadsheet and when it is read back."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from pwmf.core.disk import write_text

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# By default, pandas 2 may get a number's last digit wrong.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}
)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table. Text that a spreadsheet would take for a formula gets a leading quote."""
    safe = frame.rename(columns=_guarded)
    for name in safe.select_dtypes(include=["object", "string"]):
        if any(map(_FORMULA.match, safe[name].dropna().astype(str).unique())):
            safe[name] = pd.Series(map(_guarded, safe[name]), safe.index, dtype=object)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def read_csv(path: Path, text_columns: Iterable[str] | None) -> pd.DataFrame:
    """Undo `write_csv`. Names such as 007 and NA stay text in `text_columns`; None is all."""
    names = pd.read_csv(path, nrows=0) if text_columns is None else map(_guarded, text_columns)
    types: Any = dict.fromkeys(names, str)
    options: Any = {
        "keep_default_na": False,
        "na_values": [""],
        "low_memory": False,
        **_EXACT_FLOATS,
    }
    frame = pd.read_csv(path, dtype=types, **options)
    for name in frame.columns.intersection(list(types)):
        if frame[name].str.startswith("'").any():
            frame[name] = frame[name].map(_unguarded, na_action="ignore")
    return frame.rename(columns=_unguarded)


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
