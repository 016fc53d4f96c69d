"""A picture is the one that was scored, or it is marked, or it is not there."""

import json
from pathlib import Path

import pandas as pd
import pytest
import tifffile
from skimage import data

import pwmf
from pwmf.core.planes import central
from support.pipeline import succeed

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]

CLEAN = central(data.camera(), 16).astype(float)


def write_study(body, more=""):
    Path("own.py").write_text(f"import os, numpy as np\ndef f(noisy, sigma, p, by):\n    {body}\n")
    Path("s.yaml").write_text(
        f"images: camera\np: 0.2\ncrop: 16\nscores: psnr\nseeds: 2\n{more}\n"
        "methods: {name: 'own:f', label: own, by: [1, 9]}"
    )


def scores_of_files():
    """Return each row's PSNR with that of the file that it names, where there is one."""
    rows = pd.read_csv("results/s/measurements.csv")
    return [
        (pytest.approx(psnr), pwmf.psnr(CLEAN, tifffile.imread(path), data_range=255))
        for psnr, path in zip(rows["psnr"], rows["restored"], strict=True)
        if Path(path).exists()
    ]


def test_no_outdated_picture_stays_and_a_random_method_repeats_itself():
    target = "results/s/restored/own/by=9/camera/sigma0_p0.2_seed1.tif"
    Path("level").write_text("1")
    write_study("return noisy + np.random.normal(0, by * int(open('level').read()), noisy.shape)")
    succeed("s.yaml", "denoise", target)
    assert [row == file for row, file in scores_of_files()] == [True, True]
    Path("level").write_text("3")
    succeed("s.yaml", "denoise")
    assert [row == file for row, file in scores_of_files()] == [True]
    succeed("s.yaml", "all", target)
    assert [row == file for row, file in scores_of_files()] == [True, True]
    assert "another call" not in Path("results/s/report.html").read_text()


def test_a_picture_that_differs_from_its_row_is_marked():
    write_study("return noisy + by + 20 * os.path.exists('results/s/measurements.csv')")
    assert "warning: the picture of image camera" in succeed("s.yaml")
    assert "this picture is of another call" in Path("results/s/report.html").read_text()
    [picture] = Path("results/s/restored").rglob("*.tif")
    assert "where the row has" in json.loads(tifffile.tiffcomment(picture))["differs_from_its_row"]


@pytest.mark.parametrize("accident", ["1 / 0", "os._exit(3)"])
def test_the_page_is_built_without_a_picture_that_fails(accident):
    write_study(
        f"return {accident} if os.path.exists('results/s/measurements.csv') else noisy + by"
    )
    assert "the report has no picture of image camera" in succeed("s.yaml")
    assert Path("results/s/report.html").exists() and scores_of_files() == []
