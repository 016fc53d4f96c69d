"""What users stored in format version 1 must open in every later version. Never edit format1/.

format1/project/ is a study file with its images and code, and the results folder that release
1ba94ec made of them.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from pwmf.pipeline.reports import open_results, report_finished_runs
from pwmf.study.plan.status import STATES, count_runs
from pwmf.study.results.store import Store, read_stored
from pwmf.study.spec.study_file import read_study
from support.pipeline import execute, pending, prepare, study_of, succeed

pytestmark = pytest.mark.slow

STORED = Path(__file__).parent / "format1"
RESULTS = Path("results", "stored")


@pytest.fixture
def project(folder):
    shutil.copytree(STORED / "project", folder, dirs_exist_ok=True)


def pending_methods():
    """Leave out the blind runs, whose estimate of the noise is no longer that of the release."""
    denoisers = (run.method_setting.denoiser for run in pending(read_study(Path("study.yaml"))))
    return {denoiser.name for denoiser in denoisers if not denoiser.blind}


def test_the_study_file_still_gives_the_stored_numbers(folder):
    runs = execute(read_study(STORED / "study.yaml"))[1].sort_values("sigma", kind="stable")
    stored = read_stored(STORED / "batch.npz").columns
    for score in ("psnr", "ssim", "ds"):
        assert runs[score].tolist() == pytest.approx(stored[score], abs=1e-3)
    assert runs["sigma_m"].tolist() == stored["parameter:sigma_m"] == [8, 10.5, 7, 8, 16.5, 11]


def test_runs_with_given_levels_are_reused_and_every_archive_is_kept(project):
    archives = {path: path.read_bytes() for path in RESULTS.glob("work/runs/*")}
    printed = succeed("study.yaml", RESULTS / "measurements.csv")
    assert (
        "To compute: 8 runs" in printed and "8 runs of trif, blind: an earlier release" in printed
    )
    for name in ("measurements.csv", "baseline.csv"):
        old, new = (
            pd.read_csv(at / RESULTS / name, dtype=str) for at in (STORED / "project", Path())
        )
        given = old["label"] != "trif, blind"
        pd.testing.assert_frame_equal(new[old.columns][given], old[given])
        assert "restored" in new
    assert {path: path.read_bytes() for path in archives} == archives


def test_the_reused_runs_are_what_the_code_gives_today(project):
    _, anew = execute(
        study_of(Path("study.yaml").read_text().replace("name: stored", "name: anew"))
    )
    old = pd.read_csv(RESULTS / "measurements.csv")
    change = anew["psnr"].to_numpy()[: len(old)] - old["psnr"]
    blind = old["label"] == "trif, blind"
    assert change[~blind].abs().max() < 1e-3
    assert change[blind].min() > -1


def test_a_function_that_was_edited_since_is_not_taken_for_the_old_one(project):
    Path("stored_helper.py").write_text('MODE = "wrap"\n')
    assert pending_methods() == {"stored_filters:median"}


def test_once_reused_the_runs_outlast_a_comment(project):
    prepare(read_study(Path("study.yaml")))
    Path("stored_helper.py").write_text('MODE = "mirror"  # a comment\n')
    assert pending_methods() == set()


@pytest.mark.parametrize("finished", [True, False])
def test_the_folder_alone_gives_its_report(folder, finished, blank_figures):
    shutil.copytree(STORED / "project" / RESULTS, "copy")
    old = pd.read_csv("copy/tables/best.csv")
    for name in ["report.html", "measurements.csv", "tables/best.csv"] + ["provenance.json"] * (
        not finished
    ):
        Path("copy", name).unlink()
    report_finished_runs(Path("copy"))
    new, opened = pd.read_csv("copy/tables/best.csv"), open_results(Path("copy"))
    counts = count_runs(opened, Store(opened, strict=True)).values()
    assert [sum(by_state[state] for by_state in counts) for state in STATES] == [60, 0, 0, 0]
    if finished:
        kept = old.columns.drop("seconds")  # that version gave a median
        pd.testing.assert_frame_equal(new[kept], old[kept])
        pages = (
            Path(at, "report.html").read_text() for at in ("copy", STORED / "project" / RESULTS)
        )
        assert len({page.count('"source": "data:image/png') for page in pages}) == 1
    else:
        assert set(old.query("method == 'trif'")["psnr"]) <= set(new["psnr"])
