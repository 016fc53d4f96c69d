import pickle

import numpy as np
import pytest

import pwmf
from support.pictures import CAMERA, CAT, rms

TRUE = CAMERA[:120, :130]
NOISY = pwmf.add_noise(TRUE, 10, 0, seed=0)
ROWS, COLUMNS = np.indices(TRUE.shape)
MARKS = {
    "corner": ROWS + COLUMNS < 60,
    "outside a disc": np.hypot(ROWS - 60, COLUMNS - 65) > 50,
    "scattered": np.random.default_rng(0).random(TRUE.shape) < 0.1,
    "lines": (ROWS % 40 == 7) | (COLUMNS // 2 == 30),
}
each_shape = pytest.mark.parametrize("marks", MARKS.values(), ids=MARKS)
given_or_not = pytest.mark.parametrize("levels", [(), (10, 0.05)])


@each_shape
@given_or_not
def test_masked_values_are_never_read_and_come_back_as_they_were(marks, levels):
    fillers = np.nan, -3.4e38, 100
    results = [
        pwmf.denoise(np.where(marks, filler, NOISY), *levels, mask=marks) for filler in fillers
    ]
    for filler, result in zip(fillers, results, strict=True):
        np.testing.assert_array_equal(result, np.where(marks, filler, results[0]))
    unmasked = pwmf.denoise(NOISY, *levels)
    assert rms((results[0] - TRUE)[~marks]) < 1.08 * rms((unmasked - TRUE)[~marks])


@each_shape
def test_the_estimate_does_not_count_what_is_masked(marks):
    found = pwmf.estimate_noise(np.where(marks, 0, NOISY), mask=marks)
    assert found.sigma == pytest.approx(10, rel=0.1)
    assert found.p < 0.005


@each_shape
@given_or_not
def test_defects_are_never_read_and_are_filled(marks, levels):
    first, second = (
        pwmf.denoise(np.where(marks, filler, NOISY), *levels, defects=marks)
        for filler in (np.inf, 0)
    )
    assert np.array_equal(first, second)
    assert rms((first - TRUE)[marks]) < (15 if marks.mean() < 0.11 else TRUE.std())


def test_a_mask_wins_over_defects():
    mask, defects = MARKS["corner"], MARKS["lines"]
    result = pwmf.restore(np.where(mask | defects, -9, NOISY), mask=mask, defects=defects)
    assert np.array_equal(result.image == -9, mask)
    assert not result.outliers[mask].any()


def test_a_masked_array_brings_its_mask():
    masked = np.ma.masked_array(NOISY, MARKS["corner"])
    assert np.array_equal(pwmf.denoise(masked), pwmf.denoise(NOISY, mask=MARKS["corner"]))


def test_a_mask_serves_all_channels_or_each_by_itself():
    noisy, marks = pwmf.add_noise(CAT[:120, :130], 10, 0, seed=0), MARKS["corner"]
    shared = pwmf.denoise(noisy, mask=marks, channel_axis=-1)
    assert np.array_equal((shared == noisy).all(axis=-1), marks)
    only_red = marks[..., np.newaxis] & [True, False, False]
    assert np.array_equal(pwmf.denoise(noisy, mask=only_red, channel_axis=-1) == noisy, only_red)


@given_or_not
@pytest.mark.parametrize("known", [0, 1, 30])
def test_an_image_with_hardly_any_data_comes_back(levels, known):
    mask = np.arange(TRUE.size).reshape(TRUE.shape) >= known
    result = pwmf.denoise(np.where(mask, np.nan, NOISY), *levels, mask=mask)
    assert np.array_equal(np.isnan(result), mask)


def test_an_image_that_is_all_defects_is_refused():
    with pytest.raises(pwmf.InputError, match="nothing to fill them from"):
        pwmf.denoise(NOISY, defects=np.ones(TRUE.shape, bool))


def test_nan_outside_the_mask_is_refused_with_the_remedy():
    with pytest.raises(pwmf.InputError, match=r"NaN.*mask"):
        pwmf.denoise(np.where(MARKS["lines"], np.nan, NOISY), mask=MARKS["corner"])


def test_the_estimate_is_still_a_pair_and_survives_pickling():
    found = pwmf.estimate_noise(NOISY)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == (found.sigma, found.p)
    assert copy.noise_model == found.noise_model
