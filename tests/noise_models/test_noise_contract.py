"""What holds for every noise model in the registry, and the laws of each."""

import numpy as np
import pytest

import pwmf
from pwmf.noise_models.registry import NOISE_MODULES, get_noise
from support.pins import CLEAN, COLOUR, noise_settings


def drawn(name, clean, seed=0, **settings):
    model = get_noise(name)
    return model.draw(clean.copy(), np.random.default_rng(seed), **model.defaults | settings)


@pytest.mark.parametrize("clean", [CLEAN, COLOUR, np.zeros((1, 1)), np.full((5, 3), 255.0)])
@pytest.mark.parametrize("name", NOISE_MODULES)
def test_a_noise_model_keeps_the_contract(name, clean):
    model = get_noise(name)
    assert model.name == name and model.defaults.keys() == model.parameters.keys()
    seen = set()
    for settings in noise_settings(model):
        assert {key: model.parameters[key].check(key, x) for key, x in settings.items()} == settings
        noisy = drawn(name, clean, **settings)
        assert noisy.shape == clean.shape and noisy.dtype == float and np.isfinite(noisy).all()
        assert np.array_equal(noisy, drawn(name, clean, **settings)), "all comes from the rng"
        if clean.size > 100:
            assert noisy.tobytes() not in seen, "each number changes the noise"
            is_clean = np.array_equal(noisy, clean)
            assert is_clean or not np.array_equal(noisy, drawn(name, clean, 1, **settings))
            seen.add(noisy.tobytes())


def test_mixed_is_the_noise_of_add_noise():
    expected = pwmf.add_noise(COLOUR, 10, 0.2, seed=3, channel_axis=-1, whole_pixels=True)
    assert np.array_equal(drawn("mixed", COLOUR, 3, sigma=10, p=0.2, whole_pixels=True), expected)


@pytest.mark.parametrize("level", [0.0, 51.0, 255.0])
def test_the_cameras_variance_is_that_of_its_photons_and_its_read_noise(level):
    photons = drawn("camera", np.full((400, 400), level), photons=30, read_noise=2) * 30 / 255
    assert photons.mean() == pytest.approx(level * 30 / 255, abs=0.05)
    assert photons.var() == pytest.approx(level * 30 / 255 + 4, rel=0.02)


def test_a_share_of_the_cameras_pixels_is_hot():
    excess = drawn("camera", np.full((400, 400), 100.0), photons=1e6, hot=0.02) - 100
    assert np.mean(excess > 60) == np.mean(abs(excess) > 2) == pytest.approx(0.02, rel=0.1)
