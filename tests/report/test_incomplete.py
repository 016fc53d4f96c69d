"""What is finished can always be seen, and is never passed off as the whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from pwmf.pipeline.reports import report_finished_runs
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.study.results.measurements import collect
from pwmf.study.results.store import Store
from support.pipeline import execute, jobs_of, measure, prepare, run_pwmf, study_of

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]

STUDY = """
images: [camera, brick, grass]
sigma: 10
crop: 16
scores: psnr
methods:
  - {name: "own:shift", label: whole}
  - {name: "own:shift", label: partial, by: [2, 3, 4]}
  - {name: "own:shift", label: broken, by: 4.5}
"""
OWN = """
def shift(noisy, sigma, p, by=1):
    assert by < 4 and not (by == 3 and noisy.mean() < 50)
    return noisy + by
"""


def test_failed_runs_move_no_other_method_in_a_report_from_the_folder_alone():
    Path("own.py").write_text(OWN)
    runs = execute(study_of(STUDY))[1]
    assert set(runs.query("by == 3")["image"]) == {"brick", "grass"}
    shutil.move("results/study", "elsewhere")
    for name in ("own.py", "study.yaml", "elsewhere/measurements.csv"):
        Path(name).unlink()
    shutil.rmtree("elsewhere/noisy")

    result = run_pwmf(".", "report", "elsewhere")
    assert result.returncode == 0 and "Incomplete: 8 of 15 runs" in result.stdout
    best = pd.read_csv("elsewhere/tables/best.csv").set_index("method")
    assert list(best.index) == ["whole", "partial"] and best["incomplete"].all()
    assert best.loc["whole", "psnr"] == pytest.approx(runs.query("label == 'whole'")["psnr"].mean())
    for name in ("summary.md", "tables/best.tex", "tables/differences.md", "report.html"):
        assert "Incomplete: 8 of 15" in Path("elsewhere", name).read_text()
    assert (
        "8 finished, 0 running, 7 failed, 0 missing" in run_pwmf(".", "status", "elsewhere").stdout
    )


def test_while_a_study_runs_methods_are_compared_on_what_all_have_finished():
    Path("own.py").write_text(OWN)
    study = study_of(STUDY.partition("methods")[0] + "methods: [own:shift, trif]\nbatch_size: 2")
    folder, _ = prepare(study)
    for job in jobs_of(study)[:-2]:
        measure(folder, job)
    report = SweepReport(folder)
    collect(folder, Store(folder, strict=True), None)
    assert report.findings().leading[0].data["images"].tolist() == [2, 2]
    assert "compared only on the noisy images that all" in report.warnings()[0]


def test_a_folder_with_no_finished_run_has_a_report_too():
    Path("own.py").write_text(OWN)
    folder, _ = prepare(study_of(STUDY))
    assert "0 of 15 runs" in report_finished_runs(folder.path)[0]
    assert (folder.path / "report.html").exists()


@pytest.mark.parametrize("command", ["report", "status"])
def test_another_folder_is_refused(command):
    result = run_pwmf(".", command, ".")
    assert result.returncode == 1 and "is not the results folder of a study" in result.stdout
    assert list(Path().iterdir()) == []
