"""Sentences about a run, which code tells apart by their kind and never by their words."""

from collections.abc import Iterable
from typing import Self


class Note(str):
    """A sentence with a kind. Notes of one kind say the same, though perhaps of other places."""

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Self:
        note = super().__new__(cls, text)
        note.kind = kind or text
        return note


def kind_of(note: str) -> str:
    """A plain sentence is a kind of its own."""
    return note.kind if isinstance(note, Note) else note


def distinct_notes(notes: Iterable[str]) -> list[str]:
    """Return the first note of each kind."""
    firsts: dict[str, str] = {}
    for note in notes:
        firsts.setdefault(kind_of(note), note)
    return list(firsts.values())
