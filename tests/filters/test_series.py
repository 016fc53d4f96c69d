"""The search across pages: its equations, its stream, and what it must and must not do."""

from functools import partial

import numpy as np
import pytest
from skimage import data

from oracles import series as oracle
from pwmf.filters.patch_means import scene_means
from pwmf.filters.registry import get_method
from pwmf.filters.series import Brightness, ScenePage, brightness_step, scenes
from support.series import drifting, filtered, page_gains, spot_light, with_noise

BOTH = ["pwmf", "pwmf-plus"]
CAMERA, COFFEE = data.camera()[60:260, 160:360], data.coffee()[..., 1]
PAGE = np.arange(6).reshape(-1, 1, 1)


def series_of(name, pages, neighbours, threads=1, sigma=10, p=0.2):
    method, quick = get_method(name), {"rounds": 2, "passes": 1} if name == "pwmf-plus" else {}
    settings = method.resolve(sigma, p, quick)
    alone = partial(method.apply, sigma=sigma, p=p, threads=1, **settings)
    return method.apply_series(pages, sigma, p, threads, neighbours, **settings), alone


def noisy_pages(count, side=32):
    return with_noise(drifting(CAMERA, 0.3, count, side), 10, 0.2)[:, np.newaxis]


@pytest.mark.parametrize(
    ("name", "shape", "neighbours", "sigma", "p", "overrides"),
    [
        ("pwmf", (6, 1, 14, 19), 2, 10, 0.2, {}),
        ("pwmf", (3, 1, 66, 5), 1, 0, 0.3, {"search_size": 5}),
        ("pwmf", (2, 1, 3, 260), 3, 5, 0.0, {"search_size": 3}),
        ("nlmixf", (3, 2, 9, 10), 1, 15, 0.1, {"search_size": 9}),
        pytest.param("pwmf", (4, 1, 12, 11), 2, 10, 0.3, {"sigma_i": 8}, id="underflow"),
    ],
)
def test_the_means_follow_their_equations(name, shape, neighbours, sigma, p, overrides):
    count, channels, rows, columns = shape
    scene = np.moveaxis(data.astronaut()[90 : 90 + rows, 200 : 200 + columns, :channels], -1, 0)
    gains = np.array([1, 0.8, 0.9, 1.1, 1, 0.7])[:count]
    offsets = np.random.default_rng(0).uniform(-9, 9, (count, channels, 1, 1))
    noisy = with_noise(np.multiply.outer(gains, scene) + offsets, sigma, p)
    own = list(map(Brightness, gains.tolist(), offsets))
    pages = [ScenePage(noisy[t], own[t - 1].inverse().then(own[t])) for t in range(count)]
    settings = get_method(name).resolve(sigma, p, overrides)
    results = list(scene_means(pages, sigma, p, 1, neighbours, **settings))
    assert len(results) == count
    for t, result in enumerate(results):
        means = oracle.means(noisy, gains, offsets, t, neighbours, sigma, p, settings)
        expected = list(map(partial(oracle.with_transients, sigma=sigma, p=p), noisy[t], means))
        np.testing.assert_allclose(result, expected, atol=0.02)


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1, 20), (0.75, 0), (1.2, -15)])
def test_a_step_of_brightness_is_found_among_impulses_and_motion(gain, offset):
    clean = 0.8 * drifting(CAMERA, 1.4, 2, 128)
    clean[1] = gain * clean[1] + offset
    step = brightness_step(*with_noise(clean, 10, 0.3)[:, np.newaxis])
    levels = np.float32([[[30, 160]]])
    np.testing.assert_allclose(step(levels), gain * levels + offset, atol=3.5)  # of steps up to 40


def test_only_a_cut_begins_a_scene():
    cut = np.where(PAGE < 4, drifting(CAMERA, 3, 6, 96), drifting(COFFEE, 3, 6, 96))
    for clean, lengths in ((cut, [4, 2]), (0 * cut + 50, [6])):
        found = scenes(with_noise(clean, 10, 0.2)[:, np.newaxis])
        assert [len(list(scene)) for scene in found] == lengths


@pytest.mark.parametrize("name", [*BOTH, "nlm", "nlmixf"])
def test_a_page_without_neighbours_is_filtered_as_alone(name):
    for count, neighbours in ((0, 2), (1, 2), (3, 0)):
        pages = noisy_pages(3)[:count]
        results, alone = series_of(name, pages, neighbours, p=0 if name == "nlm" else 0.2)
        for page, result in zip(pages, results, strict=True):
            np.testing.assert_array_equal(result.planes, alone(page).planes)


@pytest.mark.parametrize(("name", "ahead"), [("pwmf", 2), ("pwmf-plus", 7)])
@pytest.mark.parametrize("count", [2, 7, 8, 9, 17])
def test_pages_come_in_order_and_few_are_read_ahead(name, ahead, count):
    pages = noisy_pages(count) + 6 * np.arange(count, dtype=np.float32).reshape(-1, 1, 1, 1)
    untouched, read = pages.copy(), []
    results, alone = series_of(name, (read.append(page) or page for page in pages), 2)
    for t, (page, result) in enumerate(zip(pages, results, strict=True)):
        assert len(read) <= t + 1 + ahead
        assert abs(np.mean(result.planes - alone(page).planes)) < 2.5
    np.testing.assert_array_equal(pages, untouched)


@pytest.mark.parametrize("name", BOTH)
def test_threads_change_no_bit(name):
    pages = with_noise(np.stack([data.astronaut()[200:212, :270].T[[0, 1, 2, 0]]] * 3), 10, 0.2)
    one, many = (series_of(name, np.ascontiguousarray(pages), 1, n)[0] for n in (1, 3))
    np.testing.assert_equal(list(one), list(many))


@pytest.mark.parametrize("name", BOTH)
def test_extreme_pages_give_finite_results(name):
    huge = np.random.default_rng(0).uniform(-1e9, 1e9, (3, 1, 21, 35))
    for pages in (huge, 0 * huge, huge[..., :1, :1], np.where(huge > 9e8, huge, 7)):
        for sigma, p in ((0, 0), (1e-9, 1), (1e9, 1e-9)):
            results, _ = series_of(name, np.ascontiguousarray(pages, np.float32), 2, 1, sigma, p)
            assert all(np.isfinite(result.planes).all() for result in results)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("speed", [0, 1.4])
@pytest.mark.parametrize(("sigma", "p"), [(10, 0.2), (0, 0.3)])
def test_two_neighbours_gain_one_and_a_half_decibels(name, speed, sigma, p):
    assert page_gains(name, drifting(CAMERA, speed, 5, 64), sigma, p)[2] > 1.5


@pytest.mark.parametrize("name", BOTH)
def test_faint_detail_in_gaussian_noise_gains_too(name):
    assert page_gains(name, 100 + drifting(CAMERA, 0, 5, 64) / 10, 10, 1e-4)[2] > 1.5


@pytest.mark.parametrize("name", BOTH)
def test_a_spot_in_one_page_keeps_its_light_and_leaves_no_ghost(name):
    denoise = partial(filtered, name, sigma=10, p=0.2, neighbours=2)
    light = spot_light(denoise, np.full((5, 60, 60), 40.0), 10, 0.2, height=100)
    assert light[2] > 0.85
    assert abs(np.delete(light, 2)).max() < 0.03


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("other_scene", [PAGE >= 3, PAGE == 3], ids=["cut", "one page"])
def test_a_cut_does_no_harm(name, other_scene):
    clean = np.where(other_scene, drifting(COFFEE, 1.4, 6, 64), drifting(CAMERA, 1.4, 6, 64))
    assert page_gains(name, clean, 10, 0.2).min() > -0.1


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("gain", "offset"),
    [(0.8, 20 * (PAGE >= 3)), (np.where(PAGE >= 3, 0.75, 1), 0), (0.95**PAGE, 0)],
    ids=["offset", "gain", "bleaching"],
)
def test_a_change_of_brightness_keeps_most_of_the_gain(name, gain, offset):
    gains = page_gains(name, gain * drifting(CAMERA, 0, 6, 64) + offset, 10, 0.2)
    assert gains.min() > 0.5
    assert gains.mean() > 1.5
