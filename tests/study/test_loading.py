import math
from pathlib import Path

import pandas as pd
import pytest

import pwmf
from support.pipeline import execute, study_of

STUDY = """
images: [{path: camera, name: "007"}, {path: brick, name: NA}, {path: grass, name: "=x"}]
p: 0.2
crop: 16
scores: psnr
methods:
  - {name: pwmf, sigma_s: [1, inf]}
  - {name: "own:f", label: "'-1", mode: ["12", "nan"], size: [3, auto], fast: true}
"""


def test_the_rows_have_their_types_and_their_text(folder):
    Path("own.py").write_text(
        "def f(noisy, sigma, p, mode, size, fast, code='01'):\n    return noisy\n"
    )
    execute(study_of(STUDY))
    rows = pwmf.load_results("results/study")
    assert list(rows["image"].unique()) == ["007", "NA", "=x"] and rows["label"].iloc[-1] == "'-1"
    assert set(rows["mode"].dropna()) == {"12", "nan"} and set(rows["size"].dropna()) == {3, "auto"}
    assert set(rows["sigma_s"].dropna()) == {1, math.inf} and set(rows["code"].dropna()) == {"01"}
    kinds = {"seed": "int64", "noise_seed": "uint64", "clip": "bool", "ssim": "float64"}
    kinds |= {"patch_size": "Int64", "fast": "boolean", "sigma": "float64", "sigma_s": "float64"}
    assert {name: str(rows[name].dtype) for name in kinds} == kinds
    assert len(pwmf.load_results("results/study", baseline=True)) == 3


def test_a_folder_of_format_version_1_opens():
    stored = Path(__file__).parent / "format1" / "project" / "results" / "stored"
    rows = pwmf.load_results(stored)
    assert rows["psnr"].tolist() == pytest.approx(
        pd.read_csv(stored / "measurements.csv")["psnr"].tolist()
    )
    assert rows["size"].dtype == "Int64"


def test_missing_runs_and_a_wrong_folder_are_named(folder):
    Path("own.py").write_text("def f(noisy, sigma, p, n):\n    return noisy / (1 // n)\n")
    execute(study_of("images: camera\np: 0.2\ncrop: 16\nmethods: {name: 'own:f', n: [0, 1]}"))
    with pytest.warns(UserWarning, match="1 of 2 runs"):
        assert len(pwmf.load_results("results/study")) == 1
    with pytest.raises(pwmf.InputError, match="give results/NAME"):
        pwmf.load_results("results")
