import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import pwmf
from pwmf.blind.sampling import MAX_BLOCKS, Sample
from pwmf.blind.windows import local_median, window_sum
from support.pictures import CAMERA, page_of_text, stored


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(("sigma", "p"), [(0, 0.2), (0, 0.4), (5, 0.1), (10, 0), (30, 0.3)])
def test_finds_the_noise(sigma, p, as_file):
    noisy = pwmf.add_noise(CAMERA, sigma, p, seed=1, clip=as_file, round=as_file)
    found = pwmf.estimate_noise(noisy)
    assert found.sigma == pytest.approx(sigma, rel=0.15)
    assert found.p == pytest.approx(p, abs=0.03)


def test_one_level_can_be_given():
    noisy = stored(CAMERA, 15, 0.2)
    assert pwmf.estimate_noise(noisy, sigma=15) == (15, pytest.approx(0.2, abs=0.02))
    assert pwmf.estimate_noise(noisy, p=0.2) == (pytest.approx(15, rel=0.1), 0.2)


@pytest.mark.parametrize("given", [{"sigma": -1}, {"p": 2}, {"sigma": "5"}])
def test_a_bad_level_is_refused(given):
    with pytest.raises(pwmf.InputError, match=next(iter(given))):
        pwmf.estimate_noise(CAMERA, **given)


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_texture_is_not_noise(name):
    found = pwmf.estimate_noise(getattr(data, name)())
    assert found.sigma < 3
    assert found.p < 0.005


@pytest.mark.parametrize("smooth", [False, True])
def test_text_is_not_noise(smooth):
    assert pwmf.estimate_noise(page_of_text(220, 30, smooth=smooth)) == pytest.approx(
        (0, 0), abs=0.002
    )


@pytest.mark.parametrize("value", [0, 60, 255])
def test_a_blank_area_does_not_hide_the_noise(value):
    noisy = stored(CAMERA, 12, 0)
    noisy[: 150 if value != 60 else 70] = value
    assert pwmf.estimate_noise(noisy).sigma == pytest.approx(12, rel=0.1)


def test_clipped_noise_is_neither_smaller_nor_pepper():
    found = pwmf.estimate_noise(stored(np.full((200, 200), 10.0), 30, 0))
    assert found.sigma == pytest.approx(30, rel=0.1)
    assert found.p < 0.03


@pytest.mark.parametrize("p", [0.02, 0.5])
def test_p_counts_salt_and_pepper(p):
    found = pwmf.estimate_noise(stored(CAMERA, 0, p, impulses="salt-and-pepper"))
    assert found == (0, pytest.approx(p, rel=0.15))


@pytest.mark.parametrize("shape", [(2, 3000), (3000, 1)])
def test_a_thin_strip_is_measured(shape):
    found = pwmf.estimate_noise(stored(np.full(shape, 120.0), 10, 0.1))
    assert found == pytest.approx((10, 0.1), rel=0.25)


def test_the_sample_is_bounded_and_covers_the_image():
    planes = np.broadcast_to(np.arange(24 * 448, dtype=np.float32), (3, 9000, 24 * 448))
    blocks = Sample(planes).of(planes)
    assert len(blocks) == MAX_BLOCKS
    assert np.histogram(blocks[:, 0, 0], 4, (0, 24 * 448))[0].min() > MAX_BLOCKS / 6


def test_windows_agree_with_scipy():
    array = np.random.default_rng(0).random((2, 9, 11))
    options = {"mode": "mirror", "axes": (1, 2)}
    assert np.array_equal(local_median(array), ndimage.median_filter(array, 3, **options))
    assert np.allclose(window_sum(array, 2), 25 * ndimage.uniform_filter(array, 5, **options))
