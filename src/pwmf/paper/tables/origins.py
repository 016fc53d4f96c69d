"""Where a cell of the paper's tables comes from."""

from typing import Any

import pandas as pd

from pwmf.paper.evidence import CELL, Evidence
from pwmf.paper.layout import TIME_TABLE
from pwmf.report.table import Origin, number


def origin_of(evidence: Evidence, cell: dict[Any, Any], title: str, form: str) -> Origin:
    """`cell` is a row of a table's data, and `form` the format of its number."""

    def by_seed(heading: str, values: pd.Series) -> pd.DataFrame:
        return pd.DataFrame({"Seed": values.index, heading: [number(x, form) for x in values]})

    if "settings" in cell:
        draws = _matching(evidence.similarity, cell, ["settings", "image", "sigma"])
        windows = f"patch_size={cell['patch_size']}, search_size={cell['search_size']}"
        rows = by_seed("DS", draws.set_index("seed")["ds"])
        return evidence.origins.of_measurement(title, windows, rows, "similarity.csv")
    runs = _matching(evidence.runs, cell | {"label": cell["method"]}, [*CELL[:-1], "label"])
    if cell["table"] != TIME_TABLE.number:
        return evidence.origins.of_runs(title, runs.index, evidence.folder.study.all_scores)
    medians = _matching(evidence.timing, cell, CELL).groupby("seed")["seconds"].median()
    parameters = evidence.origins.parameters_of(runs.index)
    return evidence.origins.of_measurement(
        title, parameters, by_seed("Seconds", medians), "timing.csv"
    )


def _matching(rows: pd.DataFrame, cell: dict[str, Any], keys: list[str]) -> pd.DataFrame:
    return rows[(rows[keys] == [cell[key] for key in keys]).all(axis="columns")]
