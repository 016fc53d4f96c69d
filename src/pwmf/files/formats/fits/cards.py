"""A FITS header as its 80-byte cards, so that those that are not changed keep every byte."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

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
