"""A table as people read it, and its Markdown and LaTeX forms. Its CSV is the data behind it."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pwmf.core.atomic import write_text
from pwmf.report.escaping import NO_VALUE, latex, markdown
from pwmf.study.results.csv_text import write_csv

_PROSE_LETTERS = 30
"""A text column with longer cells than this wraps."""
_TEXT_WIDTH_CM = 25.5
_LETTER_CM = 0.15


class Cell(NamedTuple):
    text: str
    bold: bool = False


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
    """Rows, in blocks that a rule separates."""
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

    def write(self, folder: Path) -> None:
        write_csv(self.data, folder / f"{self.name}.csv")
        write_text(folder / f"{self.name}.md", self.as_markdown())
        write_text(folder / f"{self.name}.tex", self.as_latex())

    def as_markdown(self) -> str:
        lines = [
            [markdown(": ".join(filter(None, (c.group, c.name)))) for c in self.columns],
            ["--:" if column.numeric else ":--" for column in self.columns],
            *(_escaped(row, markdown, "**{}**") for block in self.blocks for row in block),
        ]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join([f"### {markdown(self.title)}", grid, *map(markdown, self.notes)]) + "\n"

    def as_latex(self) -> str:
        """Return a whole document; the `docmute` package lets another one input it."""
        head = [r"\toprule"]
        if self.groups:
            spans = (rf"\multicolumn{{{n}}}{{c}}{{{latex(text)}}}" for text, n in self.groups)
            head.append(_latex_row(list(spans)))
            first = 1
            for text, span in self.groups:
                head += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] * bool(text)
                first += span
        head += [_latex_row([latex(column.name) for column in self.columns]), r"\midrule"]
        blocks = (
            "\n".join(_latex_row(_escaped(row, latex, r"\textbf{{{}}}")) for row in block)
            for block in self.blocks
        )
        lines = [
            r"\documentclass{article}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage[a4paper,landscape,margin=15mm]{geometry}",
            r"\usepackage{array,booktabs,longtable}",
            r"\pagestyle{empty}",
            r"\setcounter{LTchunksize}{1000}",  # in one chunk, columns align in one pass
            r"\begin{document}",
            rf"\begin{{center}}{latex(self.title)}\end{{center}}",
            r"{\footnotesize\setlength{\tabcolsep}{5pt}",
            rf"\begin{{longtable}}{{{self._latex_columns()}}}",
            *head,
            "\n\\midrule\n".join(blocks),
            r"\bottomrule",
            r"\end{longtable}",
            *(rf"\noindent {latex(note)}\par" for note in self.notes),
            "}",
            r"\end{document}",
        ]
        return "\n".join(lines) + "\n"

    def _latex_columns(self) -> str:
        rows = [row for block in self.blocks for row in block]
        letters = [
            max([len(column.name), *(len(row[n].text) for row in rows)])
            for n, column in enumerate(self.columns)
        ]
        prose = [count for count in letters if count > _PROSE_LETTERS]
        fixed = sum(_LETTER_CM * count + 0.3 for count in letters if count <= _PROSE_LETTERS)
        share = min(_LETTER_CM * 1.1, max(_TEXT_WIDTH_CM - fixed, 8) / max(sum(prose), 1))
        return "".join(
            rf">{{\raggedright\arraybackslash}}p{{{share * count:.1f}cm}}"
            if count > _PROSE_LETTERS
            else "lr"[column.numeric]
            for column, count in zip(self.columns, letters, strict=True)
        )


def number(value: float, form: str) -> str:
    """Format a number, or a dash for a missing one. What rounds to zero has no minus sign."""
    if math.isnan(value):
        return NO_VALUE
    text = format(value, form)
    return format(0, form) if float(text) == 0 else text


def with_spread(mean: float, spread: float, form: str) -> str:
    """Return "mean ± spread", or the mean alone if there was one draw."""
    return number(mean, form) + ("" if math.isnan(spread) else f" ± {spread:{form.lstrip('+')}}")


def _groups(columns: list[Column]) -> list[tuple[str, int]]:
    spans = [(text, len(list(run))) for text, run in groupby(column.group for column in columns)]
    return spans if any(text for text, _ in spans) else []


def _escaped(row: list[Cell], escape: Callable[[str], str], bold: str) -> list[str]:
    return [bold.format(escape(cell.text)) if cell.bold else escape(cell.text) for cell in row]


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
