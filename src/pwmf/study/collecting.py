"""Join a study's archives into one long table, which every table and figure is made from."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pwmf.study.model import Series, Study
from pwmf.study.store import PARAMETER, read_columns

NOISE = ["sigma", "p", "clip", "round"]
BASELINE = -1
"""The `variant` of a run of the rule that a sweep is compared with."""

_LEADING = ["image", "sigma", "p", "seed", "method", "psnr", "ssim", "seconds", "clip", "round"]
_RESERVED = {*_LEADING, "label", "blind", "ds", "variant", "run", "processor"}
_RESERVED |= {"sigma_estimate", "p_estimate"}


def collect(study: Study, archives: list[Path]) -> pd.DataFrame:
    """Return one row a run, baselines included, in the study's order.

    `variant` indexes the variants of the series that `label` names, and `run` is the run's key.
    """
    stored = pd.concat(_frame(path) for path in archives)
    stored = stored[~stored.index.duplicated()]
    planned = pd.concat(map(_planned, study.series), ignore_index=True)
    # Archives also hold runs that the study has dropped, which may have columns of their own.
    measured = stored.loc[planned["run"]].dropna(axis="columns", how="all").reset_index(drop=True)
    table = planned.join(measured.rename(columns=_column_name))
    return table.reindex(columns=[*_LEADING, *(name for name in table if name not in _LEADING)])


def published(table: pd.DataFrame, *, baseline: bool) -> pd.DataFrame:
    """Return the study's own runs, or the baseline's, without the internal columns."""
    rows = table[(table["variant"] == BASELINE) == baseline]
    return rows.drop(columns=["variant", "run", "processor"])


def _frame(path: Path) -> pd.DataFrame:
    keys, columns = read_columns(path)
    return pd.DataFrame({name: _column(values) for name, values in columns.items()}).set_axis(keys)


def _column(values: list[Any]) -> pd.Series:
    """Whole numbers and flags stay what they are beside the gaps that other methods leave."""
    return pd.Series(values, dtype=float if all(type(x) is float for x in values) else object)


def _column_name(stored: str) -> str:
    name = stored.removeprefix(PARAMETER)
    return f"parameter_{name}" if name != stored and name in _RESERVED else name


def _planned(series: Series) -> pd.DataFrame:
    variants = [*series.variants, *filter(None, [series.baseline])]
    cases = pd.DataFrame(
        [(case.image.name, case.sigma, case.p, case.clip, case.round) for case in series.cases],
        columns=["image", *NOISE],
    )
    choices = pd.DataFrame(
        {
            "method": variant.method,
            "label": series.label,
            "blind": variant.blind,
            "variant": index if index < len(series.variants) else BASELINE,
            **{f"{name}_times_rule": factor for name, factor in variant.multiples.items()},
        }
        for index, variant in enumerate(variants)
    )
    seeds = pd.DataFrame({"seed": np.array(series.seeds)})
    grid = cases.merge(seeds, how="cross").merge(choices, how="cross")
    return grid.assign(run=[run.key for run in series.runs(baseline=True)])
