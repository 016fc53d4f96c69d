"""Users' text stays text: escaping for spreadsheets, Markdown and LaTeX."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd

from pwmf.atomic import write_text

DAGGER = "\N{DAGGER}"
NO_VALUE = "\N{EN DASH}"

_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: "{" + letter + "}" for letter in "[]*`"},  # these mean something after \\ or !
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\textquotedbl{}",
    "-": "{-}",
    "±": r"$\pm$",
    DAGGER: r"$\dagger$",
    NO_VALUE: "--",
}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030b\u030c\u0327\u0328")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table that no spreadsheet will take for formulas."""
    safe = frame.rename(columns=_spreadsheet_text)
    for name in safe.select_dtypes(include=["object", "string"]):
        if any(_is_formula(value) for value in safe[name].astype(str).unique()):
            safe[name] = pd.Series(map(_spreadsheet_text, safe[name]), safe.index, dtype=object)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def markdown(text: str) -> str:
    """Escape text for a paragraph or a table's cell."""
    # An underscore inside a word is no emphasis, and names such as sigma_m read better bare.
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def latex(text: str) -> str:
    """Escape text for pdfLaTeX. A letter that its fonts lack is written as its code point."""
    escaped = "".join(map(_latex_letter, unicodedata.normalize("NFC", " ".join(text.split()))))
    return re.sub(r"(?<!\S)\{-\}(?=\d)", "$-$", escaped)


def _latex_letter(letter: str) -> str:
    if letter in _LATEX:
        return _LATEX[letter]
    base, *marks = list(unicodedata.normalize("NFD", letter))
    accented = ord(letter) < 0x180 and base.isascii() and set(marks) <= _ACCENTS
    if letter.isprintable() and (accented or letter in "ßæÆøØœŒłŁðÐþÞ"):
        return letter
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def _is_formula(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))


def _spreadsheet_text(value: Any) -> Any:
    return f"'{value}" if _is_formula(value) else value
