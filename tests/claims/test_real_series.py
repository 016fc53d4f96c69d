"""Blind runs with neighbours clean two real series as docs/evaluation/series.md says."""

import numpy as np
import pytest
import tifffile
from scipy.ndimage import median_filter

import pwmf
from support.frames import star_field
from support.pictures import rms


@pytest.fixture
def read(outside_data):
    return lambda name: tifffile.imread(outside_data / "images" / "real" / f"{name}.tif") * 1.0


def test_microtubules_gain_from_their_neighbours(read):
    stack, gains = read("scmos_series"), []
    alone, together = (pwmf.denoise(stack, page_axis=0, neighbours=n) for n in (0, 2))
    for page in range(2, len(stack) - 2):
        truth = np.delete(stack, np.s_[page - 2 : page + 3], axis=0).mean(axis=0)
        gains.append(20 * np.log10(rms(alone[page] - truth) / rms(together[page] - truth)))
    assert np.mean(gains) == pytest.approx(1.43, abs=0.03)


def test_the_hot_pixels_of_a_telescope_are_found_and_its_stars_are_kept(read):
    stack = read("star_series")
    excess = np.quantile(stack - median_filter(stack, (1, 3, 3)), 0.25, axis=0)
    found = pwmf.find_defects(stack)
    assert found[excess > 10].mean() > 0.99
    assert np.mean(abs(excess[found]) < 2) < 0.005
    result = pwmf.denoise(stack, page_axis=0, neighbours=2)
    kept = [star_field(*pages, height=50)[0] for pages in zip(stack, result, strict=True)]
    assert np.mean(np.concatenate(kept) < 0.9) < 0.01
