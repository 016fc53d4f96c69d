"""Ablations, and the layout of tables for a manuscript."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from pwmf import InputError
from pwmf.pipeline.reports import report_finished_runs
from pwmf.report.sweep.sweep_report import SweepReport
from support.manuscript import compile_in_article
from support.pipeline import execute, folder_of, run_pwmf, study_of

IMAGES = "images: [camera, brick, grass, coffee]\ncrop: 24\nsigma: 10\np: 0.2\nscores: psnr\n"
OWN = """from scipy.ndimage import gaussian_filter, median_filter

def clean(noisy, sigma, p, median=True, low=0, width=1.0):
    return gaussian_filter(median_filter(noisy, 3) if median else noisy, width) + low
"""


def report_on(text):
    Path("own.py").write_text(OWN)
    study = study_of(IMAGES + text)
    execute(study)
    (report := SweepReport(folder_of(study))).write_tables()
    return report


def table(name):
    return pd.read_csv(f"results/study/tables/{name}.csv")


def test_each_value_is_a_row_with_its_difference_from_the_first(folder):
    report = report_on(
        "methods: [trif, {name: 'own:clean', label: A & B, median: {each: [yes, no]}, "
        "low: {each: [9, 0]}}]\nlatex_labels: {A & B: Ours, median: $M$, camera: C.man}"
    )
    rows = table("ablation")
    assert rows[["median", "parameter_low"]].to_numpy().tolist() == [[1, 9], [1, 0], [0, 9], [0, 0]]
    scores = report.runs.pivot(index="image", columns="label", values="psnr")
    assert rows["psnr"].tolist() == pytest.approx(scores[rows["method"]].mean().tolist())
    for row in rows[1:].itertuples():
        own, first = scores[row.method], scores["A & B (median=True, low=9)"]
        expected = (own - first).mean(), *ttest_rel(own, first).confidence_interval()
        assert (row.difference, row.low, row.high) == pytest.approx(expected)
    assert len(table("leaderboard")) == 5

    lines = Path("results/study/tables/ablation.md").read_text(encoding="utf-8").splitlines()
    assert [line[2] for line in lines[4:8]] == [*"\N{CHECK MARK}" * 2, *"\N{BALLOT X}" * 2]
    latex = {
        path.stem: path.read_text("utf-8") for path in Path("results/study/tables/latex").iterdir()
    }
    assert "{$M$} & low" in latex["ablation"] and r"$\surd$ & 9" in latex["ablation"]
    assert "{Ours (median=False, low=0)}" in latex["leaderboard"]
    assert "{C.man} &" in latex["per-image"]
    compile_in_article(Path("results/study/tables/latex"))


def test_other_parameters_are_tuned_within_each_row(folder):
    report = report_on(
        "methods: {name: pwmf, sigma_i: {each: [{times_rule: 1}, inf]}, sigma_m: [11, 44]}"
    )
    rows = table("ablation").set_index("method")
    assert rows["parameters"].to_dict() == {
        "pwmf": "sigma_m=11",
        "pwmf (sigma_i=inf)": "sigma_m=44",
    }
    defaults = report.runs.query("variant < 0 and label != 'pwmf'")
    assert set(defaults["sigma_i"]) == {np.inf}, "a row is compared with its own defaults"


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("{each: []}", "has no value"),
        ("{each: {between: [1.0, 2.0]}}", "cannot take `between`"),
        ("[4, {each: [1, 2]}]", "stands alone"),
        ("{each: [1, 2], log: true}", "unknown key 'log'"),
        ("{each: [1, -2]}", "sigma_m: it must be"),
        ("{each: {from: 1, to: 9000}}, sigma_s: {each: {from: 1, to: 9000}}", "81,000,000 rows"),
        ("{eahc: [1, 2]}", "each"),
    ],
)
def test_mistakes_are_refused(folder, values, cause):
    with pytest.raises(InputError, match=cause):
        study_of(f"{IMAGES}methods: {{name: pwmf, sigma_m: {values}}}")


def test_the_leaderboard_can_mark_the_second_best_and_show_the_spread(folder):
    report = report_on(
        "seeds: 3\nmethods: [{name: 'own:clean', median: no}, pwmf, 'own:clean']\n"
        "table: {time: false, second_best: true, spread: true}"
    )
    board = table("leaderboard").set_index("method")
    by_seed = report.runs.pivot_table("psnr", "label", "seed").loc[board.index]
    assert board["psnr_std"].tolist() == pytest.approx(by_seed.std(axis=1).tolist(), abs=1e-5)
    assert board["psnr_second_best"].tolist() == [False, False, True]
    assert board["psnr"].rank().tolist() == [1, 3, 2] and "seconds" not in board
    second = "{:.2f} ± {:.2f}".format(*board.iloc[2][["psnr", "psnr_std"]])
    text = Path("results/study/tables/leaderboard.md").read_text(encoding="utf-8")
    assert f"<ins>{second}</ins>" in text and "Time" not in text
    assert rf"\underline{{{second[:5]}" in Path("results/study/tables/leaderboard.tex").read_text()


@pytest.mark.slow
def test_without_times_a_second_build_has_the_same_bytes(folder):
    def built():
        files = (path for path in results.rglob("*.*") if {"tables", "figures"} & {*path.parts})
        return {
            path: path.read_bytes()
            for path in (*files, results / "summary.md", results / "report.html")
        }

    study = study_of(
        f"{IMAGES}methods: [trif, {{name: pwmf, sigma_m: [8, 12]}}]\ntable: {{time: no}}"
    )
    execute(study)
    report_finished_runs(results := Path("results/study"))
    first = built()
    assert sum(path.suffix == ".pdf" for path in first) >= 3
    shutil.rmtree(results)
    execute(study)
    assert run_pwmf(".", "report", str(results), PYTHONHASHSEED="7").returncode == 0
    assert [name for name, content in built().items() if content != first[name]] == []
    record = (results / "provenance.json").read_text()
    report_finished_runs(results)
    assert (results / "provenance.json").read_text() == record
