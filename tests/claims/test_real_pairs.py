"""The table of real frames with a known truth in docs/blind.md is what the code gives."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

import pwmf

MANUAL = Path(__file__).parents[2] / "docs" / "blind.md"


@pytest.mark.parametrize("name", ["confocal", "widefield", "nuclei", "sparse", "photo"])
def test_the_row_of_the_manual(name, outside_data):
    noisy, truth = (
        tifffile.imread(outside_data / "images" / "pairs" / part / f"{name}.tif")
        for part in ("noisy", "truth")
    )

    def score(image):
        return pwmf.psnr(truth, image, data_range=float(np.ptp(truth)))

    blur = max(score(gaussian_filter(noisy * 1.0, width)) for width in np.geomspace(0.3, 10, 60))
    ours = [score(pwmf.denoise(noisy, method=method)) for method in ("pwmf", "pwmf-plus")]
    row = re.search(rf"^\| `{name}`[^|]*\|(.*)\|$", MANUAL.read_text(encoding="utf-8"), re.M)
    printed = [float(cell) for cell in row[1].split("|")]
    assert printed == pytest.approx([score(noisy), blur, *ours], abs=0.07)
