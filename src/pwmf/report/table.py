"""A table as people read it, and its Markdown form. Its CSV is the data behind it."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from pwmf.report.escaping import NO_VALUE, markdown


class Cell(NamedTuple):
    text: str
    bold: bool = False
    underlined: bool = False
    origin: Callable[[], "Origin"] | None = None
    """Gives what the cell opens to show on the page. The cells of one method may share it."""


class Origin(NamedTuple):
    """Where a number comes from."""

    title: str
    parameters: str
    rows: pd.DataFrame
    """The scores behind it, as text."""
    command: str
    file: str
    """What that command writes, inside the results folder."""


class Column(NamedTuple):
    name: str
    group: str = ""
    numeric: bool = True
    is_minor: bool = False
    """Whether a narrow screen leaves it out, so that the main numbers fit."""


@dataclass(frozen=True)
class Table:
    """All text is plain; each format escapes it."""

    name: str
    title: str
    columns: list[Column]
    blocks: list[list[list[Cell]]]
    """Rows, in blocks that a line separates."""
    data: pd.DataFrame
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        name: str,
        title: str,
        data: pd.DataFrame | list[dict[str, Any]],
        shown: dict[str, tuple[str, str]],
        *notes: str,
        minor: Collection[str] = (),
    ) -> "Table":
        """Show some columns of `data`, each given as (heading, number format or "" for text)."""
        if isinstance(data, list):
            data = pd.DataFrame(data, columns=None if data else list(shown))
        columns = [
            Column(heading, "", bool(form), key in minor) for key, (heading, form) in shown.items()
        ]
        forms = [form for _, form in shown.values()]
        rows = [
            [Cell(number(x, form) if form else str(x)) for x, form in zip(row, forms, strict=True)]
            for row in data[list(shown)].itertuples(index=False)
        ]
        return cls(name, title, columns, [rows], data, notes)

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper heading row as (text, columns spanned), if there is one."""
        return _groups(self.columns)

    @property
    def narrow_groups(self) -> list[tuple[str, int]]:
        return _groups([column for column in self.columns if not column.is_minor])

    def as_markdown(self) -> str:
        lines = [
            [markdown(": ".join(filter(None, (c.group, c.name)))) for c in self.columns],
            ["--:" if column.numeric else ":--" for column in self.columns],
            *(list(map(_markdown_cell, row)) for block in self.blocks for row in block),
        ]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join([f"### {markdown(self.title)}", grid, *map(markdown, self.notes)]) + "\n"


def number(value: float, form: str) -> str:
    """Format a number, or a dash for a missing one. What rounds to zero has no minus sign."""
    if math.isnan(value):
        return NO_VALUE
    text = format(value, form)
    return format(0, form) if float(text) == 0 else text


def in_three_digits(seconds: float) -> str:
    """Write a time without an exponent, and to a tenth of a millisecond at most."""
    places = min(4, max(0, 2 - math.floor(math.log10(seconds)))) if seconds > 0 else 0
    return f"{seconds:.{places}f}"


def with_spread(mean: float, spread: float, form: str) -> str:
    """Return "mean ± spread", or the mean alone if there was one draw."""
    return number(mean, form) + ("" if math.isnan(spread) else f" ± {spread:{form.lstrip('+')}}")


def _groups(columns: list[Column]) -> list[tuple[str, int]]:
    spans = [(text, len(list(run))) for text, run in groupby(column.group for column in columns)]
    return spans if any(text for text, _ in spans) else []


def _markdown_cell(cell: Cell) -> str:
    text = f"<ins>{markdown(cell.text)}</ins>" if cell.underlined else markdown(cell.text)
    return f"**{text}**" if cell.bold else text
