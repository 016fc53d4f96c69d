"""The table of real pairs in docs/evaluation/blind.md is what its study gives."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from support.pipeline import run_pwmf

ROOT = Path(__file__).parents[2]
MEASUREMENTS = "results/real-pairs/measurements.csv"


@pytest.mark.slow
def test_the_table_of_the_manual(outside_data, tmp_path):
    for name in ("real-pairs.yaml", "blur.py"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    (tmp_path / "pairs").symlink_to(outside_data / "images" / "pairs")
    ran = run_pwmf(tmp_path, "run", "real-pairs.yaml", MEASUREMENTS)
    assert ran.returncode == 0, ran.stdout

    best = pd.read_csv(tmp_path / MEASUREMENTS).pivot_table("psnr", "image", "method", "max")
    leads = best[["pwmf", "pwmf-plus"]].sub(best["blur:gaussian"], axis=0)
    leads.loc["Mean"] = leads.mean()
    manual = (ROOT / "docs" / "evaluation" / "blind.md").read_text(encoding="utf-8")
    assert len(leads) == 6
    for name, measured in leads.iterrows():
        row = re.search(rf"^\| `?{name}\b.*\|(.*)\|(.*)\|$", manual, re.M)
        assert [*map(float, row.groups())] == pytest.approx(measured.tolist(), abs=0.02)
