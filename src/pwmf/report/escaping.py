"""Users' text stays text: escaping for Markdown and LaTeX."""

import re
import unicodedata

DAGGER = "\N{DAGGER}"
DOUBLE_DAGGER = "\N{DOUBLE DAGGER}"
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
    DOUBLE_DAGGER: r"$\ddagger$",
    NO_VALUE: "--",
}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030b\u030c\u0327\u0328")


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
