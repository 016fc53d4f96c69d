"""A FITS header, and what it says that an image is."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from pwmf.core.errors import InputError
from pwmf.files.image_file import Hdu

BLOCK = 2880
_CARD = 80
_END = b"END".ljust(_CARD)
_HISTORY_WIDTH = 72


class Cards:
    """The cards before END."""

    def __init__(self, cards: Iterable[bytes] = ()) -> None:
        self.cards = list(cards)

    @classmethod
    def parse(cls, header: bytes) -> "Cards":
        cards = [header[start : start + _CARD] for start in range(0, len(header), _CARD)]
        return cls(cards[: [_keyword(card) for card in cards].index("END")])

    @classmethod
    def of(cls, **values: Any) -> "Cards":
        cards = cls()
        cards.update(**values)
        return cards

    def __contains__(self, keyword: str) -> bool:
        return keyword in map(_keyword, self.cards)

    def __add__(self, other: "Cards") -> "Cards":
        return Cards(self.cards + other.cards)

    def __bytes__(self) -> bytes:
        header = b"".join(self.cards) + _END
        return header + b" " * (-len(header) % BLOCK)

    def update(self, **values: Any) -> None:
        """Replace each keyword's card where it stands, or add it at the end."""
        from astropy.io import fits

        for keyword, value in values.items():
            keywords = [*map(_keyword, self.cards), keyword]
            place = keywords.index(keyword)
            self.cards[place : place + 1] = [fits.Card(keyword, value).image.encode()]

    def without(self, pattern: str) -> "Cards":
        """Give the cards whose keyword the regular expression does not match."""
        return Cards(card for card in self.cards if not re.fullmatch(pattern, _keyword(card)))

    def add_history(self, text: str) -> None:
        printable = re.sub(r"[^ -~]", "?", text)
        lines = textwrap.wrap(printable, _HISTORY_WIDTH, break_on_hyphens=False)
        self.cards += [f"HISTORY {line}".ljust(_CARD).encode() for line in lines]


def _keyword(card: bytes) -> str:
    return card[:8].decode("latin-1").rstrip(" \0")


_ANCILLARY = re.compile(
    r"""
    I?VAR | INVVAR | \w*VARIANCE | COV | \w*ERR(ORS?|S)? | UNC(ERT\w*)? | SIG(MA)? | STD(DEV)?
    | RMS\w* | NOISE | STAT | SNR
    | DQ\w* | QUAL\w* | \w*FLAGS? | \w*MASK\w* | MSK | BPM | BAD\w* | SEG(MAP|MENTATION)
    | WHT | WGT | WT | WEIGHT\w* | EXP(MAP|OSURE|TIME)? | COVERAGE | CON | CTX | CONTEXT
    | SAMP | TIME | AREA | NPIX
    | \w*MODEL | \w*FIT | BKG | BACKGROUND | PSF | WAVE\w* | WCSDVARR | D2IMARR
    """,
    re.VERBOSE,
)


def science_images(hdus: Sequence[Hdu], wanted: Sequence[str]) -> tuple[Hdu, ...]:
    """Give the images that are `wanted` by name or number, or by default the science images.

    Those are the ones named SCI, or else all but variances, flags, weights, models and the like.
    """
    images = [hdu for hdu in hdus if hdu.shape]
    if not images:
        raise InputError("holds no image with rows and columns, only headers, tables or spectra")
    for name in wanted:
        if not any(_answers_to(image, name) for image in images):
            raise InputError(f"has no image {name!r}; its images are {listed(images)}")
    if wanted:
        return tuple(image for image in images if any(_answers_to(image, name) for name in wanted))
    named = [image for image in images if image.name.upper() == "SCI"]
    return tuple(named or [image for image in images if not _is_ancillary(image)] or images)


def listed(hdus: Sequence[Hdu]) -> str:
    more = f" and {len(hdus) - 8} more" if len(hdus) > 8 else ""
    return ", ".join(map(str, hdus[:8])) + more


def _answers_to(hdu: Hdu, name: str) -> bool:
    return name.strip().upper() in (hdu.name.upper(), str(hdu.number))


def _is_ancillary(hdu: Hdu) -> bool:
    words = re.findall("[A-Z]+", f"{hdu.name} {hdu.role}".upper())
    return any(map(_ANCILLARY.fullmatch, words))
