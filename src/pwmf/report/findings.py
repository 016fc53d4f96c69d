"""What a study has to say, whichever kind it is, and how that is written to files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pwmf.atomic import atomic_path, write_text
from pwmf.report.table import Table
from pwmf.report.text import markdown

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
_DPI = 150


class Chart(NamedTuple):
    """A figure that is drawn only when it is saved."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Findings:
    """The answer first, then the tables that give it, then the rest."""

    title: str
    answer: list[str]
    leading: list[Table]
    tables: list[Table]
    charts: list[Chart]
    formulas: bool = False
    """Whether dollar signs in the charts mark formulas. In users' names they must not."""

    def write_tables(self, folder: Path) -> None:
        """Write summary.md and tables/ in a study's folder."""
        for table in self.leading + self.tables:
            table.write(folder / "tables")
        parts = [f"# {markdown(self.title)}", *map(markdown, self.answer)]
        parts += [table.as_markdown().strip() for table in self.leading]
        write_text(folder / "summary.md", "\n\n".join(parts) + "\n")

    def write_figures(self, folder: Path) -> None:
        """Write figures/ in a study's folder."""
        import matplotlib  # slow to import

        (folder / "figures").mkdir(parents=True, exist_ok=True)
        with matplotlib.rc_context(_STYLE | {"text.parse_math": self.formulas}):  # type: ignore[arg-type]
            for chart in self.charts:
                figure = chart.draw()
                for suffix in ("png", "pdf"):
                    with atomic_path(folder / "figures" / f"{chart.name}.{suffix}") as partial:
                        figure.savefig(partial, dpi=_DPI)
