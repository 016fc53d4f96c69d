import io

import numpy as np
import pytest
from PIL import Image
from skimage import data

import pwmf
from pwmf.blind import tiling
from pwmf.filters.pwmf import defaults
from pwmf.filters.registry import METHOD_NAMES, get_method
from support.pictures import CAMERA, page_of_text, stored

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.slow]

SALT = {"impulses": "salt-and-pepper"}


def as_jpeg(image):
    file = io.BytesIO()
    Image.fromarray(image.astype(np.uint8)).save(file, "JPEG", quality=60)
    return np.asarray(Image.open(file))


@pytest.mark.parametrize(("sigma", "p"), [(0, 0.01), (0, 0.2), (0, 0.5), (10, 0), (20, 0.3)])
def test_blind_keeps_up_with_the_true_levels(sigma, p):
    noisy = stored(CAMERA, sigma, p)
    known_noise = pwmf.psnr(CAMERA, pwmf.denoise(noisy, sigma, p))
    assert pwmf.psnr(CAMERA, pwmf.denoise(noisy)) > known_noise - 0.2


def test_given_levels_use_the_rule_and_estimated_ones_are_reported():
    noisy = stored(CAMERA, 10, 0.2)
    assert pwmf.restore(noisy, 10, 0.2).parameters == defaults(10, 0.2)
    result = pwmf.restore(noisy, sigma_m=9)
    assert (result.sigma, result.p) == pwmf.estimate_noise(noisy)
    assert result.parameters == defaults(result.sigma, result.p) | {"sigma_m": 9}


@pytest.mark.parametrize(
    "clean",
    [
        CAMERA,
        data.grass(),
        as_jpeg(CAMERA),
        np.clip(1.6 * CAMERA, 0, 255),
        CAMERA // 32 * 32,
        page_of_text(255, 0, smooth=False),
        page_of_text(220, 30, smooth=True),
        np.asarray(Image.fromarray(CAMERA.astype(np.uint8)).convert("1")) * 255.0,
    ],
    ids=["photo", "grass", "jpeg", "saturated", "palette", "bilevel", "text", "dithered"],
)
def test_a_clean_image_comes_back(clean):
    assert pwmf.psnr(clean, pwmf.denoise(clean)) > 40


@pytest.mark.parametrize(("sigma", "p", "least"), [(0, 0.3, 31), (0, 0.5, 28), (10, 0.3, 29)])
def test_dense_salt_and_pepper_is_removed(sigma, p, least):
    assert pwmf.psnr(CAMERA, pwmf.denoise(stored(CAMERA, sigma, p, **SALT))) > least


def test_a_white_area_stays_white_under_salt_and_pepper():
    clean = CAMERA.copy()
    clean[:100] = 255
    assert pwmf.denoise(stored(clean, 0, 0.3, **SALT))[:90].min() > 250


def test_sparse_impulses_leave_the_rest_alone():
    noisy = stored(CAMERA, 0, 0.005)
    restored, hit = pwmf.denoise(noisy), noisy != CAMERA
    assert np.abs(restored - CAMERA)[hit].mean() < 8
    assert np.abs(restored - CAMERA)[~hit].mean() < 0.2


@pytest.mark.parametrize("count", [1, 200])
@pytest.mark.parametrize(
    ("dtype", "unit", "hot"), [(np.uint16, 16, 65535), (np.float32, 1, 1e30), (float, 1, -1e4)]
)
def test_hot_pixels_are_removed_on_the_images_own_scale(dtype, unit, hot, count):
    noisy = (stored(CAMERA, 8, 0) * unit).astype(dtype)
    without = pwmf.psnr(CAMERA, pwmf.denoise(noisy) / unit)
    noisy.flat[np.random.default_rng(0).choice(noisy.size, count)] = hot
    result = pwmf.restore(noisy)
    assert result.sigma == pytest.approx(8 * unit, rel=0.1)
    assert pwmf.psnr(CAMERA, result.image / unit) > without - 0.3


@pytest.mark.parametrize(
    "noisy",
    [CAMERA, stored(CAMERA, 10, 0.35), stored(CAMERA, 5, 0.2, **SALT), stored(CAMERA / 6, 2, 0)],
    ids=["clean", "mixed", "salt", "dim"],
)
def test_every_depth_gives_the_same_result(noisy):
    reference = pwmf.restore(noisy.astype(np.uint8))
    for copy, white, rounding in (
        (noisy.astype(np.uint16) * 257, 65535, 1e-3),
        (np.rint(noisy * 4095 / 255).astype(np.uint16), 4095, 0.1),
        (noisy / 255, 1, 1e-3),
        ((noisy / 255).astype(np.float32), 1, 1e-3),
    ):
        result = pwmf.restore(copy, data_range=white)
        assert result.p == pytest.approx(reference.p, abs=0.002)
        assert result.sigma * 255 / white == pytest.approx(reference.sigma, rel=0.02)
        assert np.std(result.image * 255 / white - reference.image) < rounding


def test_neither_bands_nor_threads_change_the_result(monkeypatch):
    noisy = stored(CAMERA, 5, 0.5, **SALT)
    banded = pwmf.denoise(noisy, threads=2)
    monkeypatch.setattr(tiling, "TILE_ROWS", len(noisy))
    assert np.array_equal(banded, pwmf.denoise(noisy, threads=1))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (3, 3), (8, 8), (2, 70), (40, 33)])
@pytest.mark.parametrize("given", [{}, {"sigma": 1e200}, {"sigma": 1e-200}, {"p": 1}, {"p": 0}])
def test_any_finite_image_gives_a_finite_result(shape, given):
    random = np.random.default_rng(0)
    board = np.indices(shape).sum(axis=0) % 2
    for image in (
        board * 0,
        board * 255,
        random.random(shape) * 255,
        random.normal(0, 1e30, shape),
    ):
        result = pwmf.restore(image, data_range=255, **given)
        assert np.isfinite(result.image).all()
        assert 0 <= result.sigma < np.inf
        assert 0 <= result.p <= 1


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_runs_blind(method):
    clean = CAMERA[:96, :96]
    sigma, p = {"mixed": (10, 0.2), "impulse": (0, 0.2), "gaussian": (10, 0)}[
        get_method(method).noise
    ]
    noisy = stored(clean, sigma, p)
    known_noise = pwmf.psnr(clean, pwmf.denoise(noisy, sigma, p, method=method))
    assert pwmf.psnr(clean, pwmf.denoise(noisy, method=method)) > known_noise - 0.5
    assert pwmf.psnr(clean, pwmf.denoise(clean, method=method)) > 40


@pytest.mark.parametrize(("method", "name"), [("nlm", "p"), ("rold-epr", "sigma")])
def test_a_method_refuses_noise_that_it_cannot_remove(method, name):
    noisy = stored(CAMERA, 15, 0.2)
    with pytest.raises(pwmf.InputError, match=f"{name} is about"):
        pwmf.denoise(noisy, method=method)
    assert getattr(pwmf.restore(noisy, method=method, **{name: 0}), name) == 0
    assert getattr(pwmf.restore(data.grass()[:200, :200], method=method), name) == 0


def test_heavy_gaussian_noise_is_not_refused_as_impulses():
    assert pwmf.restore(stored(data.grass()[:200, :200], 50, 0), method="nlm").p == 0


@pytest.mark.parametrize(("sigma", "p"), [(5, 0.05), (10, 0.1), (10, 0.5)])
def test_a_very_smooth_picture_loses_little_to_a_run_with_known_noise(sigma, p):
    rows, columns = np.indices((192, 192))
    clean = 128 + 60 * np.sin(rows / 40) * np.cos(columns / 50)
    noisy = pwmf.add_noise(clean, sigma, p, seed=0)
    blind, known_noise = (
        pwmf.psnr(clean, pwmf.denoise(noisy, *given)) for given in ((), (sigma, p))
    )
    assert blind > known_noise - 1
