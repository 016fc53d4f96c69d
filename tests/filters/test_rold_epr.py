import numpy as np
import pytest
from skimage import data

import pwmf
from oracles import rold_epr as oracle
from pwmf.filters import rold_epr

pytestmark = pytest.mark.slow

CLEAN = data.camera()[100:140, 200:245]


def noisy(p, image=CLEAN):
    return pwmf.add_noise(image, 0, p, seed=1).astype(np.float32)


@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (70, 270)])
@pytest.mark.parametrize(("size", "m"), [(3, 4), (5, 12), (3, 8), (7, 1)])
def test_rold_is_the_formula(shape, size, m):
    image = noisy(0.4, data.camera()[: shape[0], : shape[1]])
    expected = oracle.rold(image, size, m)
    np.testing.assert_allclose(rold_epr.rold_map(image, size, m, 1), expected, atol=1e-5)


@pytest.mark.parametrize("alpha", [1.3, 2.0])
@pytest.mark.parametrize("share", [0.2, 0.5])
def test_filling_in_reaches_the_minimiser_and_leaves_the_rest(share, alpha):
    random = np.random.default_rng(0)
    marked = random.random(CLEAN.shape) < share
    image = np.where(marked, random.uniform(0, 255, CLEAN.shape), CLEAN).astype(np.float32)
    expected = oracle.fill_in(image, marked, alpha)
    rold_epr.fill_in(image, marked, alpha, rold_epr.defaults(0, share)["sweeps"], 1)
    np.testing.assert_array_equal(image[~marked], CLEAN[~marked])
    assert abs(image - expected)[marked].mean() < 0.02
    assert oracle.energy(image, alpha) == pytest.approx(oracle.energy(expected, alpha), rel=1e-4)


@pytest.mark.parametrize("p", [0.2, 0.5])
def test_the_whole_filter_is_the_oracle(p):
    result = pwmf.restore(noisy(p), 0, p, method="rold-epr", threads=1)
    del result.parameters["sweeps"]
    error = abs(result.image - oracle.rold_epr(noisy(p), **result.parameters))
    # A pixel whose ROLD is at the threshold may fall on either side.
    assert np.mean(error > 0.5) < 0.005
    assert pwmf.psnr(CLEAN, result.image) > pwmf.psnr(CLEAN, noisy(p)) + 8


def test_the_window_widens_above_a_quarter():
    def detector(p, **overrides):
        settings = rold_epr.METHOD.resolve(0, p, overrides)
        return settings["road_window"], settings["road_m"], settings["threshold"]

    assert detector(0.25) == (3, 4, 1.9)
    assert detector(0.26) == (5, 12, 5.4)
    assert detector(0.2, road_window=5) == (5, 12, pytest.approx(5.7))
    assert detector(0.2, road_window=5, threshold=4.0) == (5, 12, 4.0)


def test_bands_and_threads_leave_no_trace(monkeypatch):
    monkeypatch.setattr(rold_epr, "_PIXELS_IN_A_TASK", 500)
    image = noisy(0.4, data.camera()[:300, :21])
    first, second = (pwmf.denoise(image, 0, 0.4, method="rold-epr", threads=n) for n in (1, 3))
    np.testing.assert_array_equal(first, second)
    sideways = pwmf.denoise(image.T, 0, 0.4, method="rold-epr", threads=1)
    np.testing.assert_allclose(sideways.T, first, atol=1e-3)


@pytest.mark.parametrize("value", [255, 1e9, -1e9])
def test_a_lone_impulse_goes_however_large(value):
    image = np.full((20, 20), 100.0)
    image[9, 9] = value
    result = pwmf.denoise(image, 0, 0.1, method="rold-epr", data_range=255, threads=1)
    np.testing.assert_allclose(result, 100, atol=0.01)


def test_gaussian_noise_is_refused():
    with pytest.raises(pwmf.InputError, match="impulse noise only"):
        pwmf.denoise(noisy(0.2), 10, 0.2, method="rold-epr")
