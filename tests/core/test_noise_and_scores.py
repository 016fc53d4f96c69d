import hashlib
import math

import numpy as np
import pytest
from skimage.metrics import structural_similarity

import pwmf
from pwmf.api.statistics import similarity_threshold
from pwmf.core.scale import array_span
from pwmf.core.threads import resolve_threads
from pwmf.study.spec.model import Case, Image, Noise

GREY = np.full((300, 300), 100.0)


def test_the_noise_stream_is_pinned():
    """If this fails, NumPy's streams or the seeds have changed, and with them every result."""
    case = Case(Image("camera", None, "", 0), Noise(10.0, 0.2))
    noisy = pwmf.add_noise(GREY, 10, 0.2, seed=case.noise_seed(0)).round(6)
    assert hashlib.sha256(noisy.tobytes()).hexdigest()[:16] == "7fd2e5e4a99d7462"


def test_impulses_replace_a_share_p_with_uniform_values():
    noisy = pwmf.add_noise(GREY, 0, 0.3, seed=0)
    impulses = noisy[noisy != 100]
    assert impulses.size / noisy.size == pytest.approx(0.3, abs=0.01)
    assert np.quantile(impulses, [0, 0.25, 0.5, 1]) == pytest.approx([0, 64, 128, 255], abs=2)


def test_gaussian_noise_comes_first_and_is_not_clipped():
    assert pwmf.add_noise(GREY, 50, 0, seed=0).std() == pytest.approx(50, rel=0.01)
    assert pwmf.add_noise(GREY, 50, 0.2, seed=0).min() < 0
    assert pwmf.add_noise(GREY, 50, 1, seed=0).min() >= 0


def test_clipping_and_rounding_act_on_the_same_draw():
    plain = pwmf.add_noise(GREY, 60, 0.1, seed=4)
    stored = pwmf.add_noise(GREY, 60, 0.1, seed=4, clip=True, round=True)
    assert np.array_equal(stored, plain.clip(0, 255).round())


def test_salt_and_pepper_and_whole_pixels():
    colour = np.full((50, 50, 3), 3000, np.uint16)
    options = {"impulses": "salt-and-pepper", "channel_axis": -1, "whole_pixels": True}
    noisy = pwmf.add_noise(colour, 0, 0.3, seed=0, **options)
    assert set(np.unique(noisy)) == {0, 3000, 4095}
    assert set((noisy != 3000).sum(axis=-1).ravel()) == {0, 3}


def test_psnr():
    clean = np.full((10, 10), 200, np.uint8)
    assert pwmf.psnr(clean, clean - 5) == pytest.approx(20 * math.log10(255 / 5))
    assert pwmf.psnr(clean / 255, (clean - 5) / 255, data_range=1) == pytest.approx(
        34.1514, abs=1e-4
    )
    framed = np.pad(clean[1:-1, 1:-1], 1)
    assert pwmf.psnr(clean, framed, border=1) == math.inf


@pytest.mark.parametrize("shape", [(11, 11), (12, 40), (71, 271)])
def test_ssim_is_that_of_scikit_image(photograph, shape):
    clean = photograph[: shape[0], : shape[1]]
    noisy = pwmf.add_noise(clean, 20, 0.1, seed=0)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    expected = structural_similarity(clean, noisy, **options)
    assert pwmf.ssim(clean, noisy) == pytest.approx(expected, abs=1e-12)


def test_ssim_of_flat_images_is_its_luminance_term():
    constant = (0.01 * 255) ** 2
    expected = (2 * 100 * 50 + constant) / (100**2 + 50**2 + constant)
    assert pwmf.ssim(GREY, GREY / 2) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pwmf.psnr(GREY, GREY[1:]), "differ in shape"),
        (lambda: pwmf.psnr(GREY, GREY * math.nan), "restored image has NaN"),
        (lambda: pwmf.psnr(GREY, GREY, border=150), "border"),
        (lambda: pwmf.ssim(GREY[:5], GREY[:5]), "11x11"),
        (lambda: pwmf.add_noise(GREY, 1, 0.1, seed=-1), "seed"),
        (lambda: pwmf.road(GREY, window=4), "odd"),
        (lambda: pwmf.degree_of_similarity(GREY, 1, patch_size=3, search_size=3, alpha=0), "alpha"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(pwmf.InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("high", "expected"), [(255, 255), (256, 1023), (4095, 4095), (20000, 65535)]
)
def test_uint16_takes_the_smallest_depth_that_holds_it(high, expected):
    assert array_span(np.array([[0, high]], np.uint16)) == (0, expected)


def test_table_1s_thresholds_are_those_of_the_inferred_patch_sizes():
    thresholds = [similarity_threshold(*pair) for pair in ((10, 7), (20, 9), (30, 13))]
    assert thresholds == pytest.approx([111.39, 279.54, 589.33], abs=0.005)


def test_a_job_uses_only_the_threads_that_it_was_given(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert resolve_threads(None) == 1
    assert resolve_threads(3) == 3


RAMP = np.linspace(0, 1, 40 * 40).reshape(40, 40)
GRAIN = np.random.default_rng(0).standard_normal(RAMP.shape)


@pytest.mark.parametrize(
    ("first", "second", "peak"),
    [
        (np.zeros((12, 12), "u2"), np.full((12, 12), 257, "u2"), 255),
        ((4095 * RAMP).astype("u2"), (4095 * RAMP + 300 * abs(GRAIN)).astype("u2"), 4095),
        ((4095 * RAMP).astype("u2"), np.zeros(RAMP.shape, "u2"), 4095),
        ((4095 * RAMP).astype("u2"), 4095 * RAMP + 900 * GRAIN, 4095),
        ((4000 * RAMP - 1024).astype("i2"), (4000 * RAMP - 1000).astype("i2"), 4095),
        ((60000 * RAMP).astype("i8"), (60000 * RAMP + 9).astype("u4"), 65535),
        ((255 * RAMP).astype("i8"), (255 * RAMP + 20 * GRAIN).astype("i8"), 255),
        (255 * RAMP, 255 * RAMP + 150 * GRAIN, 255),
        (100 + 5 * RAMP, 100 + 5 * RAMP + GRAIN, 255),
        (RAMP, RAMP + 0.4 * GRAIN, 1),
        (RAMP > 0.5, RAMP > 0.6, 1),
    ],
)
def test_scores_share_one_peak_whichever_image_comes_first(first, second, peak):
    for score in (pwmf.psnr, pwmf.ssim):
        expected = score(first, second, data_range=peak)
        assert score(first, second) == score(second, first) == pytest.approx(expected)


def test_floats_on_a_scale_of_their_own_need_a_range():
    for pair in ((5000 * RAMP, 0 * RAMP), (0 * RAMP, 5000 * RAMP), (610 * RAMP, 600 * RAMP)):
        with pytest.raises(pwmf.InputError, match="give data_range"):
            pwmf.psnr(*pair)


def test_impulses_in_signed_integers_start_from_their_black():
    scan = (4000 * RAMP - 1024).astype("i2")
    noisy = pwmf.add_noise(scan, 0, 1, seed=0, impulses="salt-and-pepper")
    assert set(np.unique(noisy)) == {-1024, 3071}
