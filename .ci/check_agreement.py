"""Fail unless the tables of `paper` or `paper-full` agree as closely as the project promises."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

CELL = ["image", "sigma", "p"]
# Cells, and the most that the mean and the largest absolute difference may be.
AGREEMENT = {
    "pwmf": (59, 0.2, 0.6),
    "trif": (50, 0.3, 1.1),
    "nlmixf": (50, 0.3, None),
    "rold-epr": (20, 0.35, None),
    "DS": (15, 0.03, 0.03),
    "DS (printed settings)": (15, 0.035, 0.075),
}
IPOL_PARIGI_ON_LENA = {(0, 0.2): 35.90, (15, 0.3): 30.17}

Check = tuple[str, float, float | None, float | None]
"""A name, a measured value, and its lower and upper limits."""


def paper_checks(folder: Path) -> Iterator[Check]:
    agreement = pd.read_csv(folder / "agreement.csv", index_col="method")
    for method, (cells, mean, largest) in AGREEMENT.items():
        yield f"{method}: cells", agreement.loc[method, "cells"], cells, cells
        yield f"{method}: mean difference", agreement.loc[method, "mean_absolute"], None, mean
        if largest:
            yield f"{method}: largest difference", agreement.loc[method, "largest"], None, largest


def full_checks(folder: Path) -> Iterator[Check]:
    tables = pd.concat(pd.read_csv(folder / f"table{n}.csv") for n in range(3, 8))
    cells = tables.drop_duplicates([*CELL, "method"]).pivot(index=CELL, columns="method")
    ours, printed = cells["mean"], cells["printed"]
    for level, ipol in IPOL_PARIGI_ON_LENA.items():
        yield (
            f"parigi on lena at {level}",
            ours["parigi"][("lena", *level)],
            ipol - 0.35,
            ipol + 0.35,
        )
    for p in (0.1, 0.2, 0.3):
        lead = (ours["xiao"] - printed["xiao"])[("lena", 10, p)]
        yield f"xiao: lead on its printed value at p {p}", lead, 0, None
    plus = ours["pwmf-plus"]
    yield "pwmf-plus: cells", plus.count(), 59, 59
    yield "pwmf-plus: mean gain on printed PWMF", (plus - printed["pwmf"]).mean(), 2.0, None
    yield "pwmf-plus: least lead on the best printed", (plus - printed.max(axis=1)).min(), 0.4, None


def main(study: str, folder: str) -> int:
    missed = 0
    checks = {"paper": paper_checks, "paper-full": full_checks}[study]
    for name, value, low, high in checks(Path(folder)):
        met = (low is None or value >= low) and (high is None or value <= high)
        missed += not met
        print(f"{'ok    ' if met else 'MISSED'} {name}: {value:.3f} (limits {low}, {high})")
    return missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
