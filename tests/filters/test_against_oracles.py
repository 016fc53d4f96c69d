"""Each fast kernel against the literal equations."""

import math

import numpy as np
import pytest

import pwmf
from oracles import paper
from pwmf.filters import patch_means

pytestmark = pytest.mark.slow

TOLERANCE = 0.01


@pytest.mark.parametrize(
    ("method", "sigma", "p", "parameters"),
    [
        ("pwmf", 0, 0.2, {}),
        ("pwmf", 0, 0.5, {}),
        ("pwmf", 10, 0.2, {}),
        ("pwmf", 20, 0.4, {}),
        ("pwmf", 2, 0.1, {}),
        ("pwmf", 10, 0, {}),
        ("pwmf", 10, 0.2, {"patch_size": 3, "search_size": 19, "sigma_s": 3, "sigma_sm": 0.7}),
        ("pwmf", 10, 0.2, {"patch_size": 19, "search_size": 3, "road_window": 7, "road_m": 5}),
        ("pwmf", 10, 0.2, {"patch_size": 1, "search_size": 5}),
        ("pwmf", 10, 0.2, {"search_size": 1}),
        ("pwmf", 10, 0.2, {"sigma_m": math.inf, "sigma_sm": 0.05}),
        pytest.param(
            "pwmf", 10, 0.3, {"sigma_i": 8, "sigma_m": 2, "patch_size": 3}, id="underflow"
        ),
        ("nlmixf", 0, 0.2, {}),
        ("nlmixf", 10, 0.5, {}),
        ("nlmixf", 10, 0.3, {"sigma_j": 6, "patch_size": 3}),
        ("mnf", 20, 0.2, {}),
        ("nlm", 10, 0, {}),
        ("nlm", 10, 0, {"centre": False}),
        ("nlm", 10, 0, {"patch_size": 1, "sigma_r": 20}),
        ("trif", 0, 0.2, {}),
        ("trif", 0, 0.5, {}),
        ("trif", 30, 0.3, {}),
        ("trif", 10, 0.2, {"search_size": 7, "sigma_i": 15, "road_window": 5}),
    ],
)
def test_filter_follows_its_equations(photograph, method, sigma, p, parameters):
    noisy = pwmf.add_noise(photograph, sigma, p, seed=1)
    result = pwmf.restore(noisy, sigma, p, method=method, **parameters)
    oracle = {"nlm": paper.nlm, "trif": paper.trif}.get(method, paper.pwmf)
    assert abs(result.image - oracle(noisy, **result.parameters)).max() < TOLERANCE


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 3), (17, 1), (5, 33)])
def test_images_smaller_than_the_window_are_mirrored_again_and_again(shape):
    noisy = np.random.default_rng(0).uniform(0, 255, shape)
    result = pwmf.restore(noisy, 10, 0.2)
    assert abs(result.image - paper.pwmf(noisy, **result.parameters)).max() < TOLERANCE


def test_the_shape_of_the_tiles_changes_no_bit(monkeypatch):
    noisy = np.random.default_rng(0).uniform(0, 255, (270, 270))
    monkeypatch.setattr(patch_means, "second_level_cache_bytes", lambda: 2**30)
    tall_and_narrow = pwmf.denoise(noisy, 10, 0.2, threads=1)
    monkeypatch.setattr(patch_means, "second_level_cache_bytes", lambda: 0)
    np.testing.assert_array_equal(tall_and_narrow, pwmf.denoise(noisy, 10, 0.2, threads=2))


def test_weights_far_below_float32_still_choose_the_right_pixels():
    noisy = 255.0 * (np.random.default_rng(0).random((20, 21)) < 0.5)
    result = pwmf.restore(noisy, 0, 0.5, sigma_i=20, sigma_m=5)
    assert abs(result.image - paper.pwmf(noisy, **result.parameters)).max() < TOLERANCE


@pytest.mark.parametrize(("window", "m"), [(3, 4), (3, 8), (5, 12), (7, 5)])
def test_road(photograph, window, m):
    noisy = pwmf.add_noise(photograph, 5, 0.3, seed=2)
    np.testing.assert_allclose(pwmf.road(noisy, window, m), paper.road(noisy, window, m))


def test_road_of_unsigned_integers_does_not_wrap():
    image = np.full((3, 3), 200, np.uint8)
    image[1, 1] = 10
    assert pwmf.road(image)[1, 1] == 4 * 190


@pytest.mark.parametrize(("patch", "search", "alpha"), [(7, 9, 0.1), (9, 5, 0.5), (1, 3, 0.1)])
def test_degree_of_similarity(photograph, patch, search, alpha):
    noisy = pwmf.add_noise(photograph, 20, 0, seed=3)
    ours = pwmf.degree_of_similarity(noisy, 20, patch_size=patch, search_size=search, alpha=alpha)
    assert ours == pytest.approx(
        paper.degree_of_similarity(noisy, 20, patch, search, alpha), abs=1e-5
    )


def test_pure_noise_is_similar_with_probability_one_less_alpha():
    noise = pwmf.add_noise(np.full((200, 200), 128.0), 10, 0, seed=0)
    ds = pwmf.degree_of_similarity(noise, 10, patch_size=1, search_size=15, alpha=0.3)
    assert ds == pytest.approx(0.7, abs=0.01)
