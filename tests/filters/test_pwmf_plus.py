from itertools import product

import numpy as np
import pytest
from skimage import data

import pwmf
from oracles import pwmf_plus as oracle
from pwmf.filters.pwmf_plus.detection import PREDICTION_ERRORS, Detector, clean_probability
from pwmf.filters.pwmf_plus.groups import GroupModel
from pwmf.filters.pwmf_plus.rounds import PARAMETERS, defaults, reference_grid, sweep
from pwmf.filters.series import Brightness

GREY = {"camera": data.camera()[120:184, 220:284], "brick": data.brick()[:64, :64]}
COLOUR = data.astronaut()[80:128, 190:238]


def plus(noisy, sigma=None, p=None, **options):
    return pwmf.restore(noisy, sigma, p, method="pwmf-plus", **{"threads": 1} | options)


def gain(clean, noisy, sigma, p):
    ours, papers = plus(noisy, sigma, p).image, pwmf.denoise(noisy, sigma, p, threads=1)
    return pwmf.psnr(clean, ours) - pwmf.psnr(clean, papers)


def noisy_planes(shape, sigma, seed):
    channels, rows, columns = shape
    clean = np.moveaxis(data.astronaut(), -1, 0)[:channels, 90 : 90 + rows, 200 : 200 + columns]
    return np.ascontiguousarray(
        clean + np.random.default_rng(seed).normal(0, sigma, shape), np.float32
    )


@pytest.mark.parametrize(
    ("shape", "feedback", "model", "reaches"),
    [
        ((1, 1, 75, 21), 0.3, GroupModel(6, 8, 5, 40, 10.0**2), [5]),  # three bands
        ((1, 1, 30, 45), 1.0, GroupModel(6, 8, 15, 44, 2.0**2), [15]),
        ((1, 3, 20, 19), 0.0, GroupModel(4, 4, 9, 28, 7.0**2), [9]),
        ((1, 2, 17, 18), 1.0, GroupModel(5, 5, 3, 17, 5.0**2), [3]),  # sizes that fill no block
        (
            (1, 1, 3, 11),
            0.5,
            GroupModel(6, 8, 15, 40, 5.0**2),
            [15],
        ),  # smaller than a patch and a group
        ((1, 1, 9, 9), 0.5, GroupModel(2, 4, 0, 5, 5.0**2), [0]),
        ((4, 1, 18, 26), 0.3, GroupModel(6, 8, 9, 30, 10.0**2, neighbours=2), [9, 4, 4]),
        ((3, 2, 38, 9), 1.0, GroupModel(5, 5, 2, 17, 5.0**2, neighbours=1), [2, 2]),
    ],
)
def test_a_sweep_agrees_with_the_equations(shape, feedback, model, reaches):
    pages, channels, rows, columns = shape
    y, x = (
        np.stack([noisy_planes(shape[1:], sigma, seed + 2 * page) for page in range(pages)])
        for sigma, seed in ((12, 1), (3, 2))
    )
    gains = 0.9 ** np.arange(pages).reshape(-1, 1, 1, 1)
    offsets = 5.0 * np.arange(pages * channels).reshape(pages, channels, 1, 1)
    patch = min(model.patch_rows, rows), min(model.patch_columns, columns)
    grids = reference_grid(rows, patch[0], 1), reference_grid(columns, patch[1], 2)
    corners, ridges = product(range(pages), *grids), model.ridge_variance**0.5 * gains.ravel()
    expected = oracle.sweep(y, x, feedback, corners, patch, reaches, model.group_size, ridges)
    as_recorded = (np.float32((planes - offsets) / gains) for planes in (y, x))
    brightness = list(map(Brightness, gains.ravel().tolist(), offsets))
    results = sweep(*as_recorded, brightness, feedback, model, 1, 1, predict=True)
    estimate, prediction = (gains * planes + offsets for planes in results)
    np.testing.assert_allclose(estimate, expected[0] if feedback < 1 else y, atol=0.02)
    np.testing.assert_allclose(prediction, expected[1], atol=0.2)


def test_reference_patches_cover_every_pixel():
    for size, patch, turn in product(range(8, 30), range(1, 9), range(9)):
        starts = reference_grid(size, patch, turn)
        assert set(np.add.outer(starts, range(patch)).flat) == set(range(size))


@pytest.mark.parametrize(("shape", "sigma"), [((2, 130, 290), 0), ((1, 9, 13), 25), ((1, 1, 1), 5)])
def test_the_detector_agrees_with_the_equations(shape, sigma):
    prediction = noisy_planes(shape, 4, seed=1)
    noisy = pwmf.add_noise(prediction, sigma + 6, 0.3, seed=2).astype(np.float32)
    detector = Detector(sigma, 0.4, 1.6, 7.0)
    expected = [
        oracle.clean_probability(v, m, *detector, PREDICTION_ERRORS)
        for v, m in zip(noisy, prediction, strict=True)
    ]
    np.testing.assert_allclose(
        clean_probability(noisy, prediction, detector, 1), expected, atol=1e-4
    )


@pytest.mark.parametrize("name", GREY)
@pytest.mark.parametrize(
    ("sigma", "p"),
    [(0, 0.02), (0, 0.3), (0, 0.6), (2, 0.2), (2, 0), (30, 0.001), (10, 0.2), (30, 0.6)],
)
def test_it_beats_pwmf(name, sigma, p):
    clean = GREY[name]
    assert gain(clean, pwmf.add_noise(clean, sigma, p, seed=0), sigma, p) > 0.3


def test_it_keeps_fine_stripes_that_road_takes_for_impulses():
    y, x = np.mgrid[:64, :64]
    clean = 128 + 70 * np.sin(1.9 * x + 0.8 * y)
    assert gain(clean, pwmf.add_noise(clean, 0, 0.2, seed=0), 0, 0.2) > 10


@pytest.mark.parametrize("sigma", [0, 10])
def test_it_removes_salt_and_pepper(sigma):
    clean = GREY["camera"]
    noisy = pwmf.add_noise(clean, sigma, 0.2, seed=0, clip=True, impulses="salt-and-pepper")
    assert gain(clean, noisy, sigma, 0.2) > 0.5


@pytest.mark.parametrize("value", [255, 1e9])
def test_a_hot_pixel_goes_and_the_rest_stays(value):
    clean = GREY["brick"].astype(float)
    noisy = clean.copy()
    noisy[30, 30] = value
    restored = plus(noisy, 0, 0.001)
    assert np.abs(restored.image - clean).max() < 8
    assert restored.impulse_probability[30, 30] > 0.99


def test_the_probability_map_is_calibrated():
    clean = GREY["camera"]
    noisy = pwmf.add_noise(clean, 0, 0.3, seed=0)
    probability, hit = plus(noisy, 0, 0.3).impulse_probability, noisy != clean
    assert probability.min() >= 0
    assert probability.max() <= 1
    assert probability.mean() == pytest.approx(hit.mean(), abs=0.06)
    assert hit[probability > 0.9].mean() > 0.85
    assert hit[probability < 0.1].mean() < 0.1


def test_without_noise_the_input_comes_back():
    restored = plus(GREY["camera"], 0, 0)
    np.testing.assert_array_equal(restored.image, GREY["camera"])
    assert not restored.impulse_probability.any()


@pytest.mark.parametrize("whole_pixels", [False, True])
@pytest.mark.parametrize(("sigma", "p", "margin"), [(0, 0.02, 0), (0, 0.25, 0.5), (15, 0.25, 0.5)])
def test_colour_beats_channel_by_channel(sigma, p, margin, whole_pixels):
    noisy = pwmf.add_noise(COLOUR, sigma, p, seed=0, channel_axis=-1, whole_pixels=whole_pixels)
    together = plus(noisy, sigma, p, channel_axis=-1).image
    apart = np.stack([plus(noisy[..., c], sigma, p).image for c in range(3)], axis=-1)
    assert pwmf.psnr(COLOUR, together) > pwmf.psnr(COLOUR, apart) + margin


def test_grey_stored_as_colour_is_filtered_as_grey():
    noisy = pwmf.add_noise(GREY["camera"], 10, 0.2, seed=0)
    restored = plus(np.stack([noisy] * 4), 10, 0.2, channel_axis=0).image
    np.testing.assert_array_equal(restored, [plus(noisy, 10, 0.2).image] * 4)


def test_threads_change_no_bit():
    clean = data.astronaut()[:200, 200:224]
    noisy = pwmf.add_noise(clean, 10, 0.2, seed=0, channel_axis=-1, whole_pixels=True)
    one, many = (plus(noisy, 10, 0.2, channel_axis=-1, rounds=3, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one.image, many.image)
    np.testing.assert_array_equal(one.impulse_probability, many.impulse_probability)


def test_more_rounds_do_better():
    clean = GREY["brick"]
    noisy = pwmf.add_noise(clean, 0, 0.3, seed=0)
    scores = [pwmf.psnr(clean, plus(noisy, 0, 0.3, rounds=n).image) for n in (1, 4, 16)]
    assert scores[0] < scores[1] < scores[2]


@pytest.mark.parametrize("sigma", [0, 1e-30, 0.5, 17, 300, 1e9])
def test_the_rule_stays_within_the_parameters_limits(sigma):
    settings = defaults(sigma, 0.2)
    assert {name: PARAMETERS[name].check(name, settings[name]) for name in PARAMETERS} == settings


@pytest.mark.parametrize(
    "settings",
    [
        {"ridge_first": 0, "ridge_last": 0, "feedback_first": 0, "feedback_last": 1},
        {"ridge_first": 1e300, "odds_first": 100, "odds_last": 0.01},
        {"patch_size": 3, "search_size": 1, "group_size": 2, "passes": 1},
        {"patch_size": 12, "search_size": 201, "group_size": 256},
        {"window_width": np.inf, "window_weight": 100},
        {"window_width": 1e-9, "window_weight": 0},
    ],
)
def test_extreme_settings_give_finite_results(settings):
    checkerboard = np.indices((21, 35)).sum(axis=0) % 2 * 255.0
    huge = np.random.default_rng(0).uniform(-1e9, 1e9, (21, 35))
    for image, sigma, p in product((checkerboard, huge, huge * 0 + 7), (1e-9, 20), (1e-9, 1)):
        restored = plus(image, sigma, p, data_range=255, rounds=2, **settings)
        assert np.isfinite(restored.image).all()
        assert np.isfinite(restored.impulse_probability).all()
