"""What users stored in format version 2 must open in every later version. Never edit the archive.

format2.tar.gz holds a study file with its image and code, and the results folder that release
b1325af made of them. It is an archive because some of its names are not valid on every system.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import tifffile

import pwmf
from pwmf.pipeline.reports import open_results, report_finished_runs
from pwmf.study.plan.status import STATES, count_runs
from pwmf.study.results.earlier.format2 import as_it_was
from pwmf.study.results.store import Store
from pwmf.study.spec.study_file import read_study
from support.pipeline import execute, folder_of, pending, run_pwmf, succeed

pytestmark = pytest.mark.slow

RESULTS = Path("results", "stored")


@pytest.fixture(autouse=True)
def project(folder):
    shutil.unpack_archive(Path(__file__).with_name("format2.tar.gz"), folder)


def pictures_on_the_page():
    return (RESULTS / "report.html").read_text().count('"source": "data:image/png')


def test_the_folder_alone_gives_its_report():
    before, pictures = pwmf.load_results(RESULTS), pictures_on_the_page()
    report_finished_runs(RESULTS)
    after, opened = pwmf.load_results(RESULTS), open_results(RESULTS)
    columns = before.columns.drop("restored")
    pd.testing.assert_frame_equal(after[columns], before[columns])
    assert pictures_on_the_page() == pictures == 18
    counts = count_runs(opened, Store(opened, strict=True)).values()
    assert [sum(by_state[state] for by_state in counts) for state in STATES] == [20, 0, 0, 0]


def doubtful():
    return {
        (run.method_setting.denoiser.name, run.method_setting.label)
        for run in pending(read_study(Path("study.yaml")))
    }


IN_DOUBT = {("stored_filters:weighted", "default"), ("stored_filters:shift", "by=1")}


def test_only_runs_that_may_be_wrong_are_computed_again():
    """One function reads a file that `depends` does not name, and one got 1.0 as a whole number."""
    assert doubtful() == IN_DOUBT
    execute(read_study(Path("study.yaml")))
    Path("stored_helper.py").write_text("GAIN = 0.9  # a comment\n")
    assert doubtful() == set()
    Path("weight.txt").write_text("0.7")
    assert {name for name, _ in doubtful()} == {
        "stored_filters:weighted",
        "stored_filters:declared",
    }
    Path("stored_helper.py").write_text("GAIN = 0.8\n")
    Path("copy.sh").write_text("#!/bin/sh\n")
    assert len(doubtful()) == 6


@pytest.mark.parametrize(
    ("source", "is_reused"),
    [
        ("def g(x):\n    '''As in notes.txt'''\n    return x.real", True),
        ("print(1, file=open('calls.log', 'a'))", True),
        ("import numpy\nW = numpy.load(name)", False),
        ("model = Session('model.onnx')", False),
        ("import importlib", False),
        ("import random\nA = random.random()", False),
        ("import sys\nsys.path.append(x)", False),
        ("from pickle import loads", False),
    ],
)
def test_source_that_could_read_more_is_in_doubt(source, is_reused):
    Path("stored_helper.py").write_text(source)
    study = folder_of(read_study(Path("study.yaml"))).study
    assert bool(as_it_was(study.run_groups[2])) == is_reused


def test_a_shell_script_that_starts_python_is_in_doubt():
    Path("copy.sh").write_text('#!/bin/sh\nexec python main.py "$@"\n')
    assert not as_it_was(folder_of(read_study(Path("study.yaml"))).study.run_groups[-1])


def test_its_targets_still_work():
    before = pwmf.load_results(RESULTS)
    target = before["restored"][before["by"] == 0.5].iloc[0]
    assert ":" in target and not Path(target).exists()
    assert "To compute: 4 runs" in succeed("study.yaml", "all", target)
    noisy = tifffile.imread(RESULTS / "noisy" / "wall" / "sigma10_p0.2.tif")
    assert tifffile.imread(target) == pytest.approx(0.9 * noisy + 0.5, abs=1e-3)
    pd.testing.assert_series_equal(pwmf.load_results(RESULTS)["psnr"], before["psnr"])
    assert pictures_on_the_page() == 18


def test_verify_and_diff_say_that_the_code_has_changed_only_if_it_has():
    shutil.copytree(RESULTS, "before")
    assert "its code" not in run_pwmf(".", "verify", "study.yaml").stdout
    execute(read_study(Path("study.yaml")))
    assert "changed" not in run_pwmf(".", "diff", "before", RESULTS).stdout
    with Path("stored_filters.py").open("a") as source:
        print("OTHER = 1", file=source)
    execute(read_study(Path("study.yaml")))
    assert "its code changed" in run_pwmf(".", "diff", "before", RESULTS).stdout
