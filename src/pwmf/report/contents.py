"""What any study's report consists of, and how each part is written to files."""

import json
import signal
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, partial
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pwmf.core.disk import atomic_path, write_text
from pwmf.report.escaping import markdown
from pwmf.report.origins import Origins
from pwmf.report.outcomes import Outcomes, outcomes
from pwmf.report.table import Table
from pwmf.report.table_files import latex_labels, write_table
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import read_runs
from pwmf.study.results.records import read_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The colours are Okabe and Ito's, which the colour-blind can tell apart.
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "axes.prop_cycle": "cycler(color=['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', "
    "'#56b4e9', '#000000', '#999999'])",
}
PANELS_KEY = "Panels"
"""The entry of a PNG that lists its panels, each as its left, bottom, right and top from 0 to 1,
and whether it is the legend."""
_WHILE_RUNNING = (
    "At each noise level, methods are compared only on the noisy images that all of them have "
    "finished, and a method or a setting that has finished none is left out."
)
_DPI = 150
_FIGURES_WORTH_A_PROCESS = 3


class PagePart(Enum):
    """The part of the page that holds a figure."""

    ANSWER = auto()
    PICTURES = auto()
    FIGURES = auto()
    FOLDED = auto()
    FILE_ONLY = auto()


class Chart(NamedTuple):
    """A figure that is drawn only when it is saved."""

    caption: str
    draw: Callable[[], "Figure"]
    place: PagePart = PagePart.FIGURES


@dataclass(frozen=True)
class Findings:
    """The answer first, then the tables that give it, then the rest."""

    title: str
    answer: list[str]
    leading: list[Table]
    tables: list[Table]
    summarised: int = 0
    """How many of `tables` are in summary.md too."""


class Report(ABC):
    """The report of one study. Until a part is asked for, nothing is read or drawn."""

    has_formulas = False
    """Whether dollar signs in the charts mark formulas. In users' names they must not."""

    def __init__(self, folder: ResultsFolder) -> None:
        self.folder, self.study = folder, folder.study

    @cached_property
    def runs(self) -> pd.DataFrame:
        return read_runs(self.folder)

    @cached_property
    def outcomes(self) -> Outcomes:
        return outcomes(self.study, self.runs, is_over=self.is_over)

    @cached_property
    def origins(self) -> Origins:
        return Origins(self.folder, self.runs)

    @cached_property
    def planned_count(self) -> int:
        """The number of runs that the tables need. Those of a search's failed trials are not."""
        return sum(map(len, self.study.run_groups)) - self._counts.get("in_failed_trials", 0)

    @property
    def is_over(self) -> bool:
        """Whether every run is finished or has failed."""
        return len(self.runs) + self._counts.get("failed", 0) >= sum(
            map(len, self.study.run_groups)
        )

    @cached_property
    def _counts(self) -> dict[str, int]:
        return read_record(self.folder.path / "provenance.json").get("runs", {})

    @abstractmethod
    def findings(self) -> Findings: ...

    @abstractmethod
    def charts(self) -> dict[str, Chart]:
        """Return the figures by name. They depend on the study, and not on its measurements."""

    def can_be_made(self) -> bool:
        """Whether what is finished is enough for this kind of report."""
        return True

    def warnings(self) -> list[str]:
        """Return what a reader of any table must know about the runs behind it."""
        planned, done, found = self.planned_count, len(self.runs), []
        if done < planned:
            has_failures = (self.folder.path / "failures.csv").exists()
            text = f"Incomplete: {done:,} of {planned:,} runs are finished."
            text += " failures.csv lists those that failed." if has_failures else ""
            found.append(text if self.is_over else f"{text} {_WHILE_RUNNING}")
        packages = self.runs["method_version"].astype(str).str.extract("( with .*)", expand=False)
        versions = packages.groupby(self.runs["label"]).nunique()
        mixed = "were made with {} versions of its packages; --forcerun measure makes them anew."
        return found + [
            f"The runs of {label} {mixed.format(n)}" for label, n in versions.items() if n > 1
        ]

    def marked_findings(self) -> Findings:
        """Return the findings, with the warnings before the answer and under every table."""
        found, warnings = self.findings(), self.warnings()
        mark = " (incomplete)" if len(self.runs) < self.planned_count else ""

        def marked(table: Table) -> Table:
            data = table.data.assign(incomplete=True) if mark else table.data
            notes = (*warnings, *table.notes)
            return replace(table, title=table.title + mark, data=data, notes=notes)

        leading, tables = ([*map(marked, tables)] for tables in (found.leading, found.tables))
        return Findings(
            found.title + mark, [*warnings, *found.answer], leading, tables, found.summarised
        )

    def picture_label(self, label: str) -> str:
        """Return what the page's viewer calls a method."""
        return label

    def write_tables(self) -> None:
        """Write summary.md and tables/."""
        self.write_tables_into(self.folder.path)
        self.folder.note_report_part("tables")

    def write_tables_into(self, place: Path) -> None:
        findings, labels = self.marked_findings(), latex_labels(self.study)
        for table in findings.leading + findings.tables:
            write_table(table, place / "tables", labels)
        parts = [f"# {markdown(findings.title)}", *map(markdown, findings.answer)]
        parts += [
            table.as_markdown().strip()
            for table in findings.leading + findings.tables[: findings.summarised]
        ]
        write_text(place / "summary.md", "\n\n".join(parts) + "\n")

    def write_figures(self, processes: int = 1) -> None:
        """Write figures/."""
        import matplotlib.figure  # noqa: F401  # slow, so it is imported once for all processes

        (self.folder.path / "figures").mkdir(exist_ok=True)
        names = list(self.charts())
        count = min(processes, len(names) // _FIGURES_WORTH_A_PROCESS)
        shares = [names[first::count] for first in range(count)]
        if len(shares) < 2:
            self._write_figures(names)
        else:
            quietly = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
            with ProcessPoolExecutor(len(shares), get_context("fork"), quietly) as pool:
                list(pool.map(self._write_figures, shares))
        self.folder.note_report_part("figures")

    def _write_figures(self, names: list[str]) -> None:
        import matplotlib

        with matplotlib.rc_context(_STYLE | {"text.parse_math": self.has_formulas}):  # type: ignore[arg-type]
            for name, chart in (
                (name, chart) for name, chart in self.charts().items() if name in names
            ):
                figure = chart.draw()
                if len(self.runs) < self.planned_count:
                    warning = "Incomplete: not all runs are finished."
                    next(iter(figure.subfigs), figure).supxlabel(warning, color="#d55e00", size=9)
                _fix_layout(figure)
                stem = self.folder.path / "figures" / name
                with atomic_path(Path(f"{stem}.pdf")) as path:
                    figure.savefig(path, dpi=_DPI, metadata={"CreationDate": None})
                boxes = [[*panel.bbox_relative.extents, not panel.axes] for panel in figure.subfigs]
                with atomic_path(Path(f"{stem}.png")) as path:
                    figure.savefig(path, dpi=_DPI, metadata={PANELS_KEY: json.dumps(boxes)})


def _fix_layout(figure: "Figure") -> None:
    """Lay a figure out once, and round the places, whose last digits differ from call to call."""

    def rounded(box: Any) -> np.ndarray:
        return np.floor(box.get_points() * 1e6 + 1 / np.e) / 1e6  # no simple fraction is a tie

    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    figure.set_layout_engine(None)
    for part in figure.subfigs:
        part.bbox_relative.set_points(rounded(part.bbox_relative))
    for axes in figure.axes:
        place = axes.get_position(original=True)
        place.set_points(rounded(place))
        axes.set_position(place)
