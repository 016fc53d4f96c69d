"""measurements.csv, the one long table that every other table and every figure is made from."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.study.results.csv_text import read_csv, write_csv
from pwmf.study.results.folder import ResultsFolder, case_name, variant_names
from pwmf.study.results.provenance import write_provenance
from pwmf.study.results.store import PARAMETER, StoredRuns, stored_runs
from pwmf.study.spec.model import Noise, Series

NOISE = list(Noise._fields)
BASELINE = -1
"""The `variant` of a run of the rule that a sweep is compared with."""

_LEADING = ["image", "sigma", "p", "seed", "method", "psnr", "ssim", "seconds", "clip", "round"]
_TRAILING = ["noise_seed", "restored"]
_INTERNAL = ["variant", "run", "processor"]
_RESERVED = {*_LEADING, *_TRAILING, *_INTERNAL, "label", "blind", "ds"}
_RESERVED |= {"sigma_estimate", "p_estimate"}


def collect(folder: ResultsFolder, made_from: str) -> None:
    """Write measurements.csv, baseline.csv and provenance.json from the stored runs."""
    stored = pd.concat(map(_frame, stored_runs(folder)))
    stored = stored[~stored.index.duplicated()]
    planned = pd.concat((_planned(folder, s) for s in folder.study.series), ignore_index=True)
    # The store also holds runs that the study has dropped, which may have columns of their own.
    measured = stored.loc[planned["run"]].dropna(axis="columns", how="all").reset_index(drop=True)
    runs = planned.join(measured.rename(columns=_column_name))
    others = [name for name in runs if name not in (*_LEADING, *_TRAILING, *_INTERNAL)]
    table = runs.reindex(columns=[*_LEADING, *others, *_TRAILING])
    write_csv(table[runs["variant"] != BASELINE], folder.path / "measurements.csv")
    write_csv(table[runs["variant"] == BASELINE], folder.path / "baseline.csv")
    write_provenance(folder, sorted(runs["processor"].unique()), made_from)


def read_runs(folder: ResultsFolder) -> pd.DataFrame:
    """Return the rows of measurements.csv and baseline.csv.

    The added column `variant` numbers the variants of the series that `label` names.
    """
    texts = ["image", "method", "label", "restored"]
    own, rule = (read_csv(folder.path / f"{n}.csv", texts) for n in ("measurements", "baseline"))
    numbers = {name: number for name, (_, number) in folder.variants.items()}
    start = len(f"results/{folder.study.name}/restored/")
    own["variant"] = [numbers[target[start:].rsplit("/", 2)[0]] for target in own["restored"]]
    return pd.concat([own, rule.assign(variant=BASELINE)], ignore_index=True) if len(rule) else own


def _frame(stored: StoredRuns) -> pd.DataFrame:
    columns = {name: _column(values) for name, values in stored.columns.items()}
    return pd.DataFrame(columns).set_axis(stored.keys)


def _column(values: list[Any]) -> pd.Series:
    """Whole numbers and flags stay what they are beside the gaps that other methods leave."""
    return pd.Series(values, dtype=float if all(type(x) is float for x in values) else object)


def _column_name(stored: str) -> str:
    name = stored.removeprefix(PARAMETER)
    return f"parameter_{name}" if name != stored and name in _RESERVED else name


def _planned(folder: ResultsFolder, series: Series) -> pd.DataFrame:
    pairs = list(product(series.cases, series.seeds))
    draws = pd.DataFrame(
        [(case.image.name, *case.noise, seed) for case, seed in pairs],
        columns=["image", *NOISE, "seed"],
    ).assign(noise_seed=np.array([case.noise_seed(seed) for case, seed in pairs], np.uint64))
    choices = pd.DataFrame(
        {
            "method": series.denoiser.name,
            "label": series.label,
            "blind": series.denoiser.blind,
            "variant": number if number < series.grid_size else BASELINE,
            **{
                f"{name}_times_rule": value.times_rule
                for name, value in variant.settings.items()
                if isinstance(value, Multiple)
            },
        }
        for number, variant in enumerate(series.variants)
    )
    starts = [f"results/{folder.study.name}/restored/{name}/" for name in variant_names(series)]
    ends = (f"{case_name(case)}_seed{seed}.tif" for case, seed in pairs)
    targets = [start + end for end in ends for start in starts]
    return draws.merge(choices, how="cross").assign(run=list(series.run_keys()), restored=targets)
