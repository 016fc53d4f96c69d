"""A table's files, and its two LaTeX forms: a whole document, and a fragment for a manuscript."""

import textwrap
from collections.abc import Mapping
from pathlib import Path

from pwmf.core.disk import write_text
from pwmf.report.escaping import latex
from pwmf.report.table import Cell, Column, Table
from pwmf.study.results.csv_text import write_csv
from pwmf.study.spec.model import Study

_PROSE_LETTERS = 30
"""A text column with longer cells than this wraps."""
_LETTER_CM = 0.15
_LANDSCAPE_CM = 25.5
_ARTICLE_CM = 14.0

Labels = Mapping[str | tuple[str, str], str]
"""The LaTeX for some names. A name that comes after a heading is only that in this column."""


def latex_labels(study: Study) -> Labels:
    """An ablation's LaTeX serves all its rows. A method's is not for an image of the same name."""
    given, found = study.latex_labels, dict[str | tuple[str, str], str]()
    for label, run_group in study.methods.items():
        start = run_group.ablation.removesuffix(", blind")
        if start in given and label.startswith(start):
            found[label] = f"{given[start]} {latex(label.removeprefix(start))}"
    for name in given.keys() & {*study.methods, *study.set_names.values()}:
        found["Image", name] = latex(name)
    found.update(given.items())
    return found


def write_table(table: Table, folder: Path, labels: Labels) -> None:
    write_csv(table.data, folder / f"{table.name}.csv")
    write_text(folder / f"{table.name}.md", table.as_markdown())
    write_text(folder / f"{table.name}.tex", latex_document(table, labels))
    write_text(folder / "latex" / f"{table.name}.tex", latex_fragment(table, labels))


def latex_document(table: Table, labels: Labels) -> str:
    """Return a document by itself, in which the table may run over several pages."""
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{width:.1f}cm}}" if width else _alignment(column)
        for column, width in zip(table.columns, _widths(table, _LANDSCAPE_CM), strict=True)
    )
    lines = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage[a4paper,landscape,margin=15mm]{geometry}",
        r"\usepackage{array,booktabs,longtable}",
        r"\pagestyle{empty}",
        r"\setcounter{LTchunksize}{1000}",  # in one chunk, columns align in one pass
        r"\begin{document}",
        rf"\begin{{center}}{latex(table.title)}\end{{center}}",
        r"{\footnotesize\setlength{\tabcolsep}{5pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        *_rows(table, labels),
        r"\end{longtable}",
        *(rf"\noindent {latex(note)}\par" for note in table.notes),
        "}",
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def latex_fragment(table: Table, labels: Labels) -> str:
    """Return a bare `tabular`, which needs only booktabs. Its comments are words for a caption."""
    columns = "".join(
        rf"p{{{width / _ARTICLE_CM:.2f}\linewidth}}" if width else _alignment(column)
        for column, width in zip(table.columns, _widths(table, _ARTICLE_CM), strict=True)
    )
    words = (latex(text).replace("{-}", "-") for text in (table.title, *table.notes))
    wrapped = (
        textwrap.wrap(paragraph, 98, break_long_words=False, break_on_hyphens=False)
        for paragraph in words
    )
    lines = [
        *(f"% {line}" for text in wrapped for line in text),
        rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
        *_rows(table, labels),
        r"\end{tabular}%",
    ]
    return "\n".join(lines) + "\n"


def _rows(table: Table, labels: Labels) -> list[str]:
    def text(plain: str, heading: str = "") -> str:
        given = labels.get((heading, plain)) or labels.get(plain)
        return f"{{{given}}}" if given else latex(plain)

    def cell(own: Cell, column: Column) -> str:
        written = latex(own.text) if column.numeric else text(own.text, column.name)
        written = rf"\underline{{{written}}}" if own.underlined else written
        return rf"\textbf{{{written}}}" if own.bold else written

    lines, first = [r"\toprule"], 1
    if table.groups:
        lines.append(
            _row([rf"\multicolumn{{{n}}}{{c}}{{{text(group)}}}" for group, n in table.groups])
        )
    for heading, span in table.groups:
        lines += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] if heading else []
        first += span
    lines.append(_row([text(column.name) for column in table.columns]))
    for block in table.blocks or [[]]:
        lines += [r"\midrule", *(_row(list(map(cell, row, table.columns))) for row in block)]
    return [*lines, r"\bottomrule"]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _alignment(column: Column) -> str:
    return "r" if column.numeric else "l"


def _widths(table: Table, room_cm: float) -> list[float]:
    """Return the width in cm of each column that wraps, and 0 for the others."""
    rows = [row for block in table.blocks for row in block]
    letters = [
        max([len(column.name), *(len(row[n].text) for row in rows)])
        for n, column in enumerate(table.columns)
    ]
    prose = sum(count for count in letters if count > _PROSE_LETTERS)
    fixed = sum(_LETTER_CM * count + 0.3 for count in letters if count <= _PROSE_LETTERS)
    share = min(_LETTER_CM * 1.1, max(room_cm - fixed, room_cm * 0.315) / max(prose, 1))
    return [share * count if count > _PROSE_LETTERS else 0 for count in letters]
