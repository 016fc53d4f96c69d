"""What users stored in format version 2 must open in every later version. Never edit the archive.

format2.tar.gz holds a study file with its image and code, and the results folder that release
b1325af made of them. It is an archive because some of its names are not valid on every system.
"""

import tarfile
from pathlib import Path

import pandas as pd
import pytest
import tifffile

import pwmf
from pwmf.pipeline.reports import open_results, report_finished_runs
from pwmf.study.plan.status import STATES, count_runs
from pwmf.study.results.store import Store
from support.pipeline import succeed

pytestmark = pytest.mark.slow

RESULTS = Path("results", "stored")


@pytest.fixture(autouse=True)
def project(folder):
    with tarfile.open(Path(__file__).with_name("format2.tar.gz")) as archive:
        archive.extractall(folder, filter="data")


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
    assert [sum(each[state] for each in counts) for state in STATES] == [20, 0, 0, 0]


def test_its_runs_are_reused_and_its_targets_still_work():
    before = pwmf.load_results(RESULTS)
    target = before["restored"][before["by"] == 0.5].iloc[0]
    assert ":" in target and not Path(target).exists()
    assert "To compute: 0 runs" in succeed("study.yaml", "all", target)
    noisy = tifffile.imread(RESULTS / "noisy" / "wall" / "sigma10_p0.2.tif")
    assert tifffile.imread(target) == pytest.approx(0.9 * noisy + 0.5, abs=1e-3)
    pd.testing.assert_series_equal(pwmf.load_results(RESULTS)["psnr"], before["psnr"])
    assert pictures_on_the_page() == 18
