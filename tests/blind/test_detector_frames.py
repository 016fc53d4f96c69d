"""Frames with a bias, shot noise, and outliers of any height."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import pwmf
from support.cameras import CAMERAS
from support.pictures import rms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCENE = data.camera()[100:228, 200:328].astype(np.float64)
WIDE_SCENE = data.astronaut()[:256, 100:356, 1].astype(np.float64)
GRAIN = np.random.default_rng(0).standard_normal(SCENE.shape)
ROWS, COLUMNS = np.indices(SCENE.shape)
BLOCK = (abs(ROWS - 63.5) < 4) & (abs(COLUMNS - 63.5) < 4)

both_methods = pytest.mark.parametrize("method", ["pwmf", "pwmf-plus"])


def counts(values):
    return np.rint(values).astype(np.uint16)


def star(row, column, peak, width):
    return peak * np.exp(-((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / (2 * width**2))


def test_a_bias_does_not_hide_the_noise():
    result = pwmf.restore(counts(SCENE + 3050 + 10 * GRAIN))
    assert result.sigma == pytest.approx(10, rel=0.1)
    assert result.noise_model.gain == 0
    assert rms(result.image - SCENE - 3050) < 6.3


@pytest.mark.parametrize(("gain", "levels"), [(3, ()), (1, (10, 0)), (1, (10, 0.01))])
def test_a_very_bright_object_is_kept_and_changes_nothing_else(gain, levels):
    frame = counts(gain * (SCENE + 10 * GRAIN) + 100)
    alone, frame[BLOCK] = pwmf.denoise(frame, *levels), 60000
    result = pwmf.denoise(frame, *levels)
    assert rms((result - gain * SCENE - 100)[~BLOCK]) < 6.3 * gain
    assert rms((result - alone)[~ndimage.binary_dilation(BLOCK, iterations=8)]) < 0.5 * gain
    assert result[BLOCK] == pytest.approx(60000, rel=0.001)


def test_a_few_saturated_pixels_do_not_widen_the_range():
    frame = counts(pwmf.add_noise(16 * SCENE, 160, 0.1, seed=0, data_range=4095, clip=True))
    frame[5, 5] = frame[90, 40] = 65535
    result = pwmf.restore(frame, 160, 0.1)
    assert result.data_range == 4095
    assert rms(result.image / 16 - SCENE) < 8.8


def test_floats_on_a_ten_bit_scale_are_not_taken_for_eight_bits():
    frame = pwmf.add_noise(SCENE * 610 / 255, 40, 0.05, seed=0, data_range=610)
    assert np.array_equal(
        pwmf.denoise(frame, 40, 0.05), pwmf.denoise(frame, 40, 0.05, data_range=1023)
    )


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
@pytest.mark.parametrize("contrast", [1, 0.15])
def test_given_levels_on_8_bit_data_run_the_method_alone(dtype, contrast):
    frame = pwmf.add_noise(contrast * SCENE, 5, 0, seed=0, clip=True, round=True).astype(dtype)
    result = pwmf.restore(frame, 5, 0.01)
    assert (result.black, result.data_range, result.outliers) == (0, 255, None)


@both_methods
@pytest.mark.parametrize("levels", [(), (5, 0.01)])
def test_hot_and_dead_pixels_clusters_and_lines_are_filled(method, levels):
    frame, bad = counts(1000 + 5 * GRAIN), np.zeros(SCENE.shape, bool)
    for place, value in (
        (np.s_[20, 20:22], 4000),
        (np.s_[50:52, 50:52], 4000),
        (np.s_[100:103, 30:33], 1200),
        (np.s_[0, 0], 1100),
        (np.s_[70, 70], 900),
        (np.s_[:, 90], 0),
        (np.s_[110:112, :80], 1020),
    ):
        frame[place], bad[place] = value, True
    result = pwmf.restore(frame, *levels, method=method)
    assert abs(result.image - 1000).max() < 8
    assert result.outliers[bad].all()
    assert result.outliers.sum() < 1.2 * bad.sum()


@pytest.mark.parametrize(("contrast", "height"), [(0, 250), (0, 5000), (3, 5000)])
def test_cosmic_ray_tracks_are_removed(contrast, height):
    true, track, along = 500 + contrast * SCENE, np.zeros(SCENE.shape, bool), np.arange(30)
    track[10 + along, 10 + along // 2] = track[100, 20 + along] = True
    track[60 + along, 90 + along] = track[60 + along, 91 + along] = True
    charge = track * height * np.random.default_rng(0).uniform(0.6, 1.4, SCENE.shape)
    assert abs(pwmf.denoise(true + 10 * GRAIN + charge) - true)[track].max() < height / 10


@both_methods
@pytest.mark.parametrize("levels", [(), (10, 0), (10, 0.01)])
def test_stars_keep_their_light_while_the_sky_is_smoothed(method, levels):
    places = [(16.3 + 32 * row, 16 + 32.2 * column) for row, column in np.ndindex(4, 4)]
    stars = [
        star(*at, peak, 1.2) for at, peak in zip(places, np.geomspace(100, 3000, 16), strict=True)
    ]
    frame = sum(stars) + 500 + 10 * GRAIN
    result = pwmf.denoise(frame, *levels, method=method)
    assert rms((result - 500)[sum(stars) < 0.1]) < 3
    for light in stars:
        aperture = light > 0.002 * light.max()
        before, after = (
            (image - 500 - light)[aperture].sum() / light.sum() for image in (frame, result)
        )
        chance = 10 * aperture.sum() ** 0.5 / light.sum()  # one sigma, 7% for the faintest star
        assert abs(after - before) < max(0.03, chance)


def test_faint_stars_lose_no_light_on_average():
    light = sum(star(8.3 + 16 * y, 8 + 16.1 * x, 100, 1.2) for y, x in np.ndindex(8, 8))
    frame, apertures = light + 500 + 10 * GRAIN, light > 0.2
    assert abs((pwmf.denoise(frame) - frame)[apertures].sum()) < 0.02 * light.sum()


def test_no_star_of_a_crowded_field_is_taken_for_a_spot():
    random = np.random.default_rng(0)
    places, peaks = random.uniform(0, 128, (150, 2)), 10 ** random.uniform(1.7, 4, 150)
    light = sum(star(*at, peak, 1.2) for at, peak in zip(places, peaks, strict=True))
    result = pwmf.restore(light + 500 + 10 * GRAIN)
    assert not result.outliers.any()
    assert rms(result.image - light - 500) < 10


@pytest.mark.parametrize("photons", [30, 5000, 100_000])
@pytest.mark.parametrize("scene", [SCENE, 255.0 * (np.hypot(ROWS - 64, COLUMNS - 64) < 20)])
def test_a_frame_without_outliers_is_not_harmed(scene, photons):
    light = photons * (scene / 255 + 0.02)
    frame = np.random.default_rng(0).poisson(light) + 3 * GRAIN
    assert rms(pwmf.denoise(frame) - light) < rms(frame - light)


@pytest.mark.parametrize("side", [24, 48])
@pytest.mark.parametrize(("sigma", "p"), [(0, 0.2), (20, 0.4)])
def test_many_impulses_are_recognised_in_a_small_image(side, sigma, p):
    for seed, clean in enumerate(
        SCENE[top : top + side, 20 : 20 + side] for top in range(0, 80, 8)
    ):
        noisy = pwmf.add_noise(clean, sigma, p, seed=seed, data_range=255)
        known = pwmf.denoise(noisy, sigma, p, data_range=255)
        assert rms(pwmf.denoise(noisy) - clean) < 1.5 * rms(known - clean)


def test_the_tails_of_an_even_field_are_not_taken_for_impulses():
    fields = np.random.default_rng(0).normal(2000, 40, (40, 64, 64))
    assert max(pwmf.estimate_noise(field).p for field in fields) < 0.02


@pytest.mark.parametrize(("width", "height"), [(0.7, 80), (0.7, 2000), (1.0, 100)])
def test_fine_lines_are_kept(width, height):
    distances = (ROWS - 0.6 * COLUMNS - 20) / 1.17, COLUMNS - 100
    lines = sum(height * np.exp(-(distance**2) / (2 * width**2)) for distance in distances)
    result, on_line = pwmf.denoise(lines + 500 + 10 * GRAIN) - 500, lines > height / 100
    assert result[on_line].sum() == pytest.approx(lines[on_line].sum(), rel=0.03)


def test_sensitivity_decides_the_doubtful_cases():
    frame = 500 + 10 * GRAIN + star(30, 30, 600, 0.6) + star(90, 90, 600, 1.2)
    frame[60, 20:50] += 200
    low, usual, high = (
        pwmf.restore(frame, sensitivity=sensitivity).outliers for sensitivity in (0.3, 1, 6)
    )
    assert [outliers[60, 30] for outliers in (low, usual, high)] == [False, True, True]
    assert [outliers[30, 30] for outliers in (low, usual, high)] == [False, False, True]
    assert not high[90, 90]


@pytest.mark.parametrize("name", CAMERAS)
def test_simulated_cameras_beat_a_median(name):
    camera = CAMERAS[name]
    true, frame = camera.expose(WIDE_SCENE, 0)
    median, plain, plus = (
        pwmf.psnr(true, result, data_range=camera.peak)
        for result in (
            ndimage.median_filter(frame, 3),
            pwmf.denoise(frame),
            pwmf.denoise(frame, method="pwmf-plus"),
        )
    )
    assert plus > plain > median + 3


@pytest.mark.parametrize("name", ["dim", "mid"])
def test_the_cameras_constants_are_found(name):
    camera = CAMERAS[name]
    found = pwmf.estimate_noise(camera.expose(WIDE_SCENE, 0)[1])
    gain, read_noise, bias = found.noise_model
    assert gain == pytest.approx(camera.gain, rel=0.15)
    at_half_light = gain * (camera.bias + camera.peak / 2 - bias) + read_noise**2
    assert at_half_light == pytest.approx(camera.gain * camera.peak / 2 + camera.read**2, rel=0.1)
    assert found.p == pytest.approx(0.01, abs=0.004)


@pytest.mark.parametrize("multiplied", [False, True])
def test_a_few_photons_come_back_without_bias(multiplied):
    random, light = np.random.default_rng(0), np.tile(np.repeat([0.5, 2, 8], 64), (192, 1))
    photons = random.poisson(light)
    frame = (
        100 * random.gamma(photons) + random.normal(0, 5, light.shape)
        if multiplied
        else 100 * photons
    )
    result = pwmf.denoise(frame)
    assert rms(result - 100 * light) < rms(frame - 100 * light) / 3
    for stripe in (np.s_[:, :52], np.s_[:, 76:116], np.s_[:, 140:]):
        assert result[stripe].mean() == pytest.approx(frame[stripe].mean(), rel=0.02)


def test_noise_that_resampling_has_smoothed_is_still_found():
    light = 20 + 2 * ndimage.gaussian_filter(WIDE_SCENE, 6)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).poisson(light) - light, 0.55)
    assert rms(pwmf.denoise(light + grain) - light) < 0.7 * rms(grain)


@pytest.mark.parametrize("levels", [(), (20, 0)])
def test_the_planes_of_a_bayer_mosaic_are_filtered_apart(levels):
    true = SCENE + np.tile([[900, 2000], [2000, 600]], (64, 64))
    result = pwmf.restore(true + 20 * GRAIN, *levels)
    assert rms(result.image - true) < 15
    assert "mosaic" in result.notes[0]


@both_methods
@pytest.mark.parametrize("kind", ["camera", "paper"])
def test_bias_scale_type_and_mirroring_change_nothing(method, kind):
    frame = CAMERAS["mid"].expose(SCENE[:97, :90], 0)[1]
    if kind == "paper":
        frame = pwmf.add_noise(SCENE[:97, :90], 10, 0.2, seed=0, round=True).astype("i4")

    def cleaned(image):
        return pwmf.denoise(image, method=method).astype(np.float64)

    expected = cleaned(frame)
    for found in (
        cleaned((frame - 20_000).astype("i2")) + 20_000,
        (cleaned((3 * frame + 500).astype("u2")) - 500) / 3,
        cleaned(frame.astype("i8") + 10**12) - 10**12,
        cleaned(frame * 1e-20) * 1e20,
        cleaned(frame.astype(">f4")),
    ):
        np.testing.assert_allclose(found, expected, atol=0.02)
    for axes in (0, 1, (0, 1)):
        assert np.array_equal(np.flip(cleaned(np.flip(frame, axes)), axes), expected)
