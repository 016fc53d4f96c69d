"""What users stored in format version 3 must open in every later version. Never edit the archive.

format3.tar.gz holds two study files with their images and code, and the results folders that
release c6bf41d made of them, less the figures and the page. `stored` has a search with failed
trials, a user's function, program, score and noise, and a real pair. `tuned` has `tune_on`.
format3-main-block.tar.gz is from the same release.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import pwmf
from pwmf.pipeline.reports import open_results, report_finished_runs
from pwmf.study.plan.status import STATES, count_runs
from pwmf.study.results.store import Store
from pwmf.study.spec.study_file import read_study
from support.pipeline import execute, reasons, run_pwmf, succeed

pytestmark = pytest.mark.slow

STUDIES = {"stored": "study.yaml", "tuned": "tuned.yaml"}


@pytest.fixture(autouse=True)
def project(folder):
    shutil.unpack_archive(Path(__file__).with_name("format3.tar.gz"), folder)


def tables(name):
    results = Path("results", name)
    found = [pwmf.load_results(results, baseline=baseline) for baseline in (False, True)]
    return [*found, pd.read_csv(results / "tables" / "leaderboard.csv")]


def assert_kept(before, after):
    for old, new in zip(before, after, strict=True):
        pd.testing.assert_frame_equal(new[old.columns], old)


@pytest.mark.parametrize(
    ("name", "states", "pictures"), [("stored", [73, 0, 12, 0], 21), ("tuned", [16, 0, 0, 0], 5)]
)
def test_the_folder_alone_gives_its_report(name, states, pictures, blank_figures):
    for source in Path().glob("*.*"):
        source.unlink()
    results, before = Path("results", name), tables(name)
    report_finished_runs(results)
    assert_kept(before, tables(name))
    assert (results / "report.html").read_text().count('"source": "data:image/png') == pictures
    opened = open_results(results)
    counts = count_runs(opened, Store(opened, strict=True)).values()
    assert [sum(by_state[state] for by_state in counts) for state in STATES] == states


@pytest.mark.parametrize("name", STUDIES)
def test_nothing_is_computed_again(name):
    before, stored = tables(name), sorted(Path("results", name).glob("work/runs/*"))
    assert "To compute: 0 runs" in succeed(STUDIES[name], "tables")
    assert_kept(before, tables(name))
    assert sorted(Path("results", name).glob("work/runs/*")) == stored


def test_it_verifies():
    assert "Verified: 10 of" in run_pwmf(".", "verify", "study.yaml", "--sample", "10").stdout


@pytest.mark.parametrize("name", ["weight.txt", "declared.txt"])
def test_its_runs_still_follow_the_files_that_they_read(name):
    Path(name).write_text("2")
    found = reasons(read_study(Path("study.yaml")))
    assert any(line.endswith(f"of stored_code:shift: the file {name} changed") for line in found)


def test_runs_of_a_file_with_a_main_block_are_kept(folder):
    """That format counted the block, for a function, a score and a noise model."""
    shutil.unpack_archive(Path(__file__).with_name("format3-main-block.tar.gz"), folder)
    before = pwmf.load_results(shutil.copytree("results/scripted", "before"))
    verified = run_pwmf(".", "verify", "scripted.yaml").stdout.splitlines()
    # The runs under the user's own noise are blind, and the estimation has a new version.
    assert [line for line in verified if "changed" in line] == [
        "note: for scripted:shift, pwmf's estimation changed",
        "note: for trif, its code changed",
    ]
    for due in (2, 0):
        plan, runs = execute(read_study(Path("scripted.yaml")))
        assert plan.run_count == due
        assert runs["psnr"][~runs["blind"]].tolist() == before["psnr"][~before["blind"]].tolist()
        source = Path("scripted.py")
        source.write_text(source.read_text().replace("a demonstration", "another one"))
    source.write_text(source.read_text().replace("GAIN = 1", "GAIN = 2"))
    assert execute(read_study(Path("scripted.yaml")))[0].run_count == len(before)
