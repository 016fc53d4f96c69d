"""Users' text stays text: escaping for Markdown and LaTeX."""

import re
import unicodedata
from functools import cache

DAGGER = "\N{DAGGER}"
DOUBLE_DAGGER = "\N{DOUBLE DAGGER}"
NO_VALUE = "\N{EN DASH}"
YES, NO = "\N{CHECK MARK}", "\N{BALLOT X}"

_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: "{" + letter + "}" for letter in "[]*`"},  # these mean something after \\ or !
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "{-}",
    DAGGER: r"$\dagger$",
    DOUBLE_DAGGER: r"$\ddagger$",
    NO_VALUE: "--",
    YES: r"$\surd$",
    NO: r"$\times$",
}
# Of what pylatexenc can spell, these need no package: Latin, Greek, punctuation and common signs.
SPELLED = re.compile(
    "[\u00a1-\u0148\u014a-\u017f\u0391-\u03ce\u03d1\u03d5\u03d6\u03f1\u03f5\u2012-\u2034\u2039\u203a"
    "\u2070-\u209c\u20ac\u2103\u2113\u2122\u2126\u212b\u2190-\u2199\u21d0-\u21d4"
    "\u2200\u2202\u2203\u2206-\u2209\u220f\u2211-\u2213\u2217-\u221a\u221d\u221e\u2227-\u222b"
    "\u223c\u2243\u2245\u2248\u2260\u2261\u2264\u2265\u226a\u226b\u2282\u2283\u2295\u2297\u22c5]"
)
_ONLY_IN_T1 = '"«»ÐÞðþĄąĐđĘęĮįŊŋŲų\u201a\u201e\u2039\u203a'
"""LaTeX's default font encoding lacks these, and a fragment has no preamble to change it."""


def markdown(text: str) -> str:
    """Escape text for a paragraph or a table's cell."""
    # An underscore inside a word is no emphasis, and names such as sigma_m read better bare.
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def latex(text: str) -> str:
    """Escape text for pdfLaTeX. A letter that its fonts lack is written as its code point."""
    escaped = "".join(map(_latex_letter, unicodedata.normalize("NFC", " ".join(text.split()))))
    escaped = re.sub(r"(?<!\\)\$\$", "${}$", escaped)  # $$ would start a display
    return re.sub(r"(?<!\S)\{-\}(?=\d)", "$-$", escaped)


def _latex_letter(letter: str) -> str:
    if letter in _LATEX:
        return _LATEX[letter]
    if letter in _ONLY_IN_T1:
        spelled = r"\textquotedbl" if letter == '"' else _spellings()[ord(letter)]
        return rf"{{\fontencoding{{T1}}\selectfont{spelled}}}"
    if letter.isascii() and letter.isprintable():
        return letter
    if not SPELLED.fullmatch(letter) or ord(letter) not in _spellings():
        return f"{{[}}U+{ord(letter):04X}{{]}}"
    if letter.isalpha() and unicodedata.name(letter).startswith("LATIN") and letter <= "\xff":
        return letter
    spelled = _spellings()[ord(letter)]
    formula = re.fullmatch(r"\\ensuremath\{([^{}]*)\}", spelled)
    return f"${formula[1]}$" if formula else f"{{{spelled}}}"


@cache
def _spellings() -> dict[int, str]:
    from pylatexenc.latexencode import get_builtin_uni2latex_dict

    return dict(get_builtin_uni2latex_dict())
