"""The tables of the paper agree with its printed values as closely as the manual says."""

from pathlib import Path

import pandas as pd
import pytest

from pwmf.paper.reference import departures
from support.pages import run_examples
from support.pipeline import ROOT, succeed

REFERENCE = ROOT / "results" / "reference"
CELL = ["image", "sigma", "p"]
# As in docs/reproduction.md: the cells, the mean and the largest absolute difference, and decimals.
AGREEMENT = {
    "pwmf": (59, 0.14, 0.56, 2),
    "trif": (50, 0.20, 0.98, 2),
    "nlmixf": (50, 0.16, 0.43, 2),
    "rold-epr": (20, 0.20, 0.50, 2),
    "mnf": (3, 0.48, 0.62, 2),
    "DS": (15, 0.011, 0.025, 3),
    "DS (printed settings)": (15, 0.029, 0.064, 3),
}


def assert_agrees(tables):
    agreement = pd.read_csv(tables / "agreement.csv", index_col="method")
    for method, (cells, mean, largest, decimals) in AGREEMENT.items():
        row = agreement.loc[method].iloc[:3].astype(float).round(decimals)
        assert row["cells"] == cells, method
        assert row["mean_absolute"] <= mean and row["largest"] <= largest, method


@pytest.mark.parametrize("study", ["paper", "paper-full"])
def test_the_committed_tables_agree(study):
    assert_agrees(REFERENCE / study)


def test_the_slow_methods_stand_where_the_manual_says():
    tables = pd.concat(pd.read_csv(REFERENCE / "paper-full" / f"table{n}.csv") for n in range(3, 8))
    cells = tables.drop_duplicates([*CELL, "method"]).pivot(index=CELL, columns="method")
    ours, printed = cells["mean"], cells["printed"]
    for level, by_its_authors in {(0, 0.2): 35.90, (15, 0.3): 30.17}.items():
        assert ours["parigi"][("lena", *level)] == pytest.approx(by_its_authors, abs=0.025)
    assert ((ours["xiao"] - printed["xiao"]).dropna() > 0).tolist() == [True] * 3
    plus = ours["pwmf-plus"]
    assert plus.count() == 59 and round((plus - printed["pwmf"]).mean(), 2) >= 2.25
    assert round((plus - printed.max(axis=1)).min(), 2) >= 0.66


def test_the_paper_comes_out_as_committed(outside_data, folder, monkeypatch):
    monkeypatch.setenv("PWMF_IMAGES", str(outside_data / "images" / "paper"))
    succeed()
    assert list(departures(Path("results/paper"), REFERENCE / "paper")) == []
    assert_agrees(Path("results/paper/tables"))
    run_examples(ROOT / "docs" / "tutorials" / "reproduce.md", ["paper-images"], only_needy=True)
