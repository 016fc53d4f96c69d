"""Everything that a built-in study measured, and the cells of the paper's tables beside it."""

import math
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files

import pandas as pd

from pwmf.filters.registry import get_method
from pwmf.paper.layout import (
    BUILT_IN,
    EXTENSION,
    PSNR_TABLES,
    QUOTED_ONLY,
    TIME_TABLE,
    Comparison,
    Experiment,
)
from pwmf.paper.simulations import LawSimulation, Simulation, read_simulations
from pwmf.paper.studies import extra_labels, tables_of
from pwmf.report.origins import Origins
from pwmf.study.results.folder import ResultsFolder

CELL = ["image", "sigma", "p", "method"]
BOLD_WITHIN_DB = 0.1


def printed_values() -> pd.DataFrame:
    """Return every number in the paper's Tables 1 and 3-8. They are for comparison only."""
    with (files("pwmf.paper") / "printed.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype={"sigma": float})


def method_label(name: str) -> str:
    """Return a method's name as the paper writes it."""
    return QUOTED_ONLY.get(name) or get_method(name).label


@dataclass(frozen=True)
class Evidence:
    """The measurements of `paper`, `paper-full` or `demo`."""

    folder: ResultsFolder
    runs: pd.DataFrame

    @property
    def experiment(self) -> Experiment:
        return BUILT_IN[self.folder.study.name]

    @property
    def seeds(self) -> int:
        return len(self.folder.study.run_groups[0].seeds)

    def image_label(self, image: str) -> str:
        return image.capitalize() if self.experiment.is_papers else image

    @cached_property
    def origins(self) -> Origins:
        return Origins(self.folder, self.runs)

    @cached_property
    def printed(self) -> pd.DataFrame:
        """Empty for images that are not the paper's."""
        values = printed_values()
        return values if self.experiment.is_papers else values[:0]

    @cached_property
    def similarity(self) -> pd.DataFrame:
        return pd.read_csv(self.folder.path / "similarity.csv")

    @cached_property
    def timing(self) -> pd.DataFrame:
        calls = pd.read_csv(self.folder.path / "timing.csv")
        return calls if "round" in calls else calls.assign(round=0)  # format version 1

    @cached_property
    def theorems(self) -> tuple[Simulation, LawSimulation, pd.DataFrame]:
        return read_simulations(self.folder.path / "work" / "theorems.json")

    @cached_property
    def tables(self) -> tuple[Comparison, ...]:
        """Tables 3-7, with the grid that this study has."""
        return tables_of(self.folder.study)

    @cached_property
    def cells(self) -> dict[int, pd.DataFrame]:
        """Tables 3-8 by number, one row a cell."""
        medians = self.timing.groupby([*CELL, "seed"], as_index=False)[["seconds"]].median()
        times = self._cells(TIME_TABLE, medians, "seconds").assign(bold=False, printed_bold=False)
        return self._psnr_tables | {TIME_TABLE.number: times}

    @cached_property
    def _psnr_tables(self) -> dict[int, pd.DataFrame]:
        """The figures need these, and do not wait for Table 8's times."""
        tabled = self.runs[self.runs["label"].isin(self.experiment.in_tables)]
        found = {table.number: self._cells(table, tabled, "psnr") for table in self.tables}
        for number, cells in found.items():
            # As in the paper, a method that was not run competes with its quoted value.
            found[number] = cells.assign(
                bold=_is_bold(cells, cells["mean"].fillna(cells["printed"]))
                & cells["mean"].notna(),
                printed_bold=_is_bold(cells, cells["printed"]),
            )
        return found

    @cached_property
    def papers_cells(self) -> dict[int, pd.DataFrame]:
        """Tables 3-7 without the cells that the paper lacks, which take no part in any verdict."""
        return {
            table.number: self._psnr_tables[table.number].merge(self._places(table))
            for table in PSNR_TABLES
        }

    @cached_property
    def psnr_cells(self) -> pd.DataFrame:
        """The distinct ones of `papers_cells`; Tables 6 and 7 repeat some of Table 4's."""
        return pd.concat(self.papers_cells.values()).drop_duplicates(CELL)

    @cached_property
    def similarity_cells(self) -> pd.DataFrame:
        keys = ["settings", "sigma", "patch_size", "search_size", "image"]
        cells = _summarised(self.similarity, keys, "ds")
        printed = self.printed[self.printed["table"] == 1][["image", "sigma", "value"]]
        return _compared(cells.merge(printed, how="left"))

    def extra_cells(self, table: Comparison) -> pd.DataFrame:
        """Return the cells of `extra_methods`, which no claim and no other table looks at."""
        labels = tuple(extra_labels(self.folder.study))
        runs = self.runs[self.runs["label"].isin(labels)]
        cells = self._grid(table, labels).merge(
            _summarised(runs.assign(method=runs["label"]), CELL, "psnr")
        )
        return cells.assign(
            printed=math.nan, difference=math.nan, source="extra", bold=False, printed_bold=False
        )

    def _cells(self, table: Comparison, runs: pd.DataFrame, score: str) -> pd.DataFrame:
        extension = (EXTENSION,) if EXTENSION in self.experiment.in_tables else ()
        cells = self._grid(table, table.methods + extension)
        cells = cells.merge(_summarised(runs, CELL, score), how="left")
        cells = _compared(cells.merge(self.printed[["table", *CELL, "value"]], how="left"))
        return cells.dropna(subset=["mean", "printed"], how="all")

    def _grid(self, table: Comparison, methods: tuple[str, ...]) -> pd.DataFrame:
        return self._places(table).merge(pd.DataFrame({"method": methods}), how="cross")

    def _places(self, table: Comparison) -> pd.DataFrame:
        places = [
            (table.number, self.experiment.image(role), float(sigma), float(p))
            for role, sigma, p in table.cells
        ]
        return pd.DataFrame(places, columns=["table", "image", "sigma", "p"]).drop_duplicates()


def _summarised(runs: pd.DataFrame, keys: list[str], score: str) -> pd.DataFrame:
    scores = runs.groupby(keys, sort=False)[score]
    return scores.agg(mean="mean", std="std", seeds="size").reset_index()


def _compared(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.rename(columns={"value": "printed"})
    return cells.assign(
        seeds=cells["seeds"].fillna(0).astype(int),
        difference=cells["mean"] - cells["printed"],
        source=cells["mean"].notna().map({True: "computed", False: "quoted"}),
    )


def _is_bold(cells: pd.DataFrame, values: pd.Series) -> pd.Series:
    """The best of a comparison and any less than 0.1 dB below it, as the values are shown."""
    shown = values.round(2).where(cells["method"] != EXTENSION)
    best = shown.groupby([cells["image"], cells["sigma"], cells["p"]]).transform("max")
    return (best - shown).round(2) < BOLD_WITHIN_DB
