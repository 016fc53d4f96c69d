"""A blind run gives back whatever it has removed that is no noise."""

import io
from itertools import product

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

import pwmf
from pwmf.blind import residual_kernels as kernels
from pwmf.blind.residual_kernels import reach_of, smoothed, smoothed_deviation
from pwmf.core.noise_model import NoiseModel, Spectrum
from support import frames
from support.frames import COLUMNS, ROWS, grain, star
from support.pictures import page_of_text, rms
from support.structures import random_trial

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.slow]

METHODS = ["pwmf", "pwmf-plus"]


def test_the_kernels_against_literal_versions():
    tile, near, level = np.random.default_rng(0).standard_t(2, (3, 2, 40, 53)).astype(np.float32)
    for width in (1, 1.5, 4):
        reach = reach_of(width)
        inside = np.s_[:, reach + 1 : -reach - 1, reach:-reach]
        expected = ndimage.gaussian_filter(tile, width, radius=reach, axes=(1, 2))
        assert smoothed(tile, width)[inside] == pytest.approx(expected[inside], abs=1e-4)

    def deviation(level):
        return max(0.05 + 0.1 * max(level + 1, 0), 0.08) ** 0.5

    law = kernels.Grain(0.1, 0.05, -1.0, 0.08, 0.5)
    sound = kernels.without_lone_outliers(tile, level, law, 0.2)
    bounded = kernels.in_deviations(tile, near, level, law)
    marks, counts = kernels.worn_peaks(tile, near, law, 2.0), kernels.peers(tile, abs(near))
    assert marks.any() and (sound != tile)[:, 5:-5].any()
    for c, y, x in product(range(2), range(5, 35), range(4, 49)):
        own, place = tile[c, y, x], (c, y, x)
        ring = np.delete(tile[c, y - 1 : y + 2, x - 1 : x + 2], 4)
        is_high = abs(own) > 4 * deviation(level[place] + max(own, 0) / 2)
        is_lone = is_high and np.sum(ring * np.sign(own) > 0.2 * abs(own)) < 3
        assert sound[place] == (0 if is_lone else own)
        ratio = own / deviation(level[place] + max(near[place], 0))
        assert bounded[place] == pytest.approx(np.clip(ratio, -3, 3), rel=1e-5)
        assert counts[place] == np.sum(abs(ring - own) < abs(near[place]))
        rises = [
            own - (tile[c, y + dy, x + dx] + tile[c, y - dy, x - dx]) / 2
            for dy, dx in ((0, 4), (4, 0), (3, 3), (3, -3))
        ]
        height = min(rises, key=abs) if len(set(np.sign(rises))) == 1 else 0
        is_clear = abs(height) > 2 * deviation(own - height / 2)
        assert marks[place] == (is_clear and near[place] / height > 0.07)


@pytest.mark.parametrize("widths", [(0, 0), (0.8, 0.8), (0, 1.2)])
def test_the_deviation_of_smoothed_noise(widths):
    found = smoothed(grain(width=widths)[np.newaxis].astype(np.float32), 1)[:, 4:-4, 4:-4].std()
    assert smoothed_deviation(Spectrum(*widths), 1) == pytest.approx(found, rel=0.04)


@pytest.mark.parametrize(
    ("method", "pages", "count"),
    [("pwmf", 1, 300), ("pwmf", 5, 40), ("pwmf-plus", 1, 40), ("pwmf-plus", 3, 8)],
)
def test_any_clear_structure_keeps_its_light(method, pages, count):
    lost = {}
    for trial in (random_trial(seed, pages) for seed in range(1000, 1000 + count)):
        result = pwmf.denoise(trial.pages, page_axis=0, neighbours=pages // 2, method=method)
        if (kept := trial.light_kept(result)) < 0.9:
            lost[trial.description] = kept
    assert lost == {}


@pytest.mark.parametrize("method", METHODS)
def test_a_star_in_a_small_frame_is_not_taken_for_dense_impulses(method):
    light = star(5, 6, 3000, 1.2)[:40, :40]
    for seed in range(60):
        frame = np.random.default_rng(seed).poisson(250 + light)
        kept = (pwmf.denoise(frame, method=method) - 250)[light > 10].sum()
        assert kept / light[light > 10].sum() > 0.95


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spread", [4, 10, 30])
def test_overlapping_spots_on_clipped_grain_stay(method, spread):
    places = np.random.default_rng(0).normal(96, spread, (45, 2))
    light = sum(star(*at, 4000, 1.2) for at in places)
    frame = np.rint(np.maximum(light + 25 * grain(width=0.7), 0))
    assert pwmf.denoise(frame, method=method)[light > 40].sum() > 0.95 * light[light > 40].sum()


@pytest.mark.parametrize(("height", "least"), [(4, 0.75), (8, 0.9)])
def test_faint_spots_keep_most_of_their_light(height, least):
    assert frames.faint_spots_kept(pwmf.denoise, height) > least


def test_counts_keep_their_total_however_few_they_are():
    random, scene = np.random.default_rng(0), 0.2 + 6 * frames.discs()
    for _ in range(60):
        rows, columns = random.integers(24, 192, 2)
        light = 10 ** random.uniform(-3.5, 1.3) * scene ** random.integers(2)
        counts = random.poisson(light[:rows, :columns]).astype(np.uint16)
        assert pwmf.denoise(counts).sum() == pytest.approx(counts.sum(), rel=0.01)


def as_jpeg(image, quality):
    file = io.BytesIO()
    Image.fromarray(np.clip(np.rint(image), 0, 255).astype(np.uint8)).save(
        file, "JPEG", quality=quality
    )
    return np.asarray(Image.open(file))


@pytest.mark.parametrize("sigma", [3, 6])
def test_the_grain_of_a_jpeg_photograph_is_removed(sigma):
    clean = ndimage.zoom(data.coffee()[100:260, 100:260] * 1.0, (2.4, 2.4, 1)).clip(0, 255)
    shared, own = np.random.default_rng(0).normal(size=(2, *clean.shape))
    noises = (
        ndimage.gaussian_filter(shared[..., :1], (0.7, 0.7, 0)),
        ndimage.gaussian_filter(own, (2, 2, 0)),
    )
    noisy = as_jpeg(
        clean + sigma * (noises[0] / noises[0].std() + noises[1] / noises[1].std() / 2), 75
    )
    result = pwmf.restore(noisy, channel_axis=-1)
    assert rms(result.image - clean) < rms(noisy - clean) * 10 ** (-1.5 / 20)
    assert not result.notes


@pytest.mark.parametrize(
    "clean",
    [
        as_jpeg(data.chelsea(), 80),
        as_jpeg(data.immunohistochemistry(), 80),
        data.rocket(),
        np.dstack([page_of_text(240, ink, smooth=True) for ink in (20, 20, 160)]),
    ],
    ids=["fur", "tissue", "sky", "text"],
)
def test_a_clean_picture_is_found_to_have_no_grain(clean):
    assert pwmf.estimate_noise(clean, channel_axis=-1).sigma == 0


def test_a_pattern_that_all_pages_have_is_no_noise():
    light = np.array([14_000 * (1 + 0.05 * grain())] * 6)
    spots = sum(star(y, x, 1500, 1.5) for y in range(20, 190, 30) for x in range(20, 190, 30))
    light[3] += spots
    result = pwmf.restore(np.random.default_rng(0).poisson(light), page_axis=0, neighbours=2)
    assert result.sigma == pytest.approx(14_000**0.5, rel=0.15)
    assert (result.image[3] - light[0])[spots > 50].sum() > 0.9 * spots[spots > 50].sum()
    assert rms(result.image - light) < rms(light[0] - 14_000) / 4


def test_the_hot_pixels_of_a_series_do_not_lower_its_gain():
    random = np.random.default_rng(0)
    pages = 2.0 * random.poisson(5 + 60 * COLUMNS / COLUMNS.max(), (5, *COLUMNS.shape))
    pages[:, random.random(COLUMNS.shape) < 0.005] += 300
    model = pwmf.restore(pages, page_axis=0, neighbours=2).noise_model
    assert model.gain == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("ground", [5, 10, 30, 60])
def test_a_brief_spike_keeps_its_height(ground):
    cell, spikes = (np.hypot(ROWS - 24, COLUMNS - 24) < 6)[:48, :48], np.arange(64) % 8 == 4
    light = np.where(cell, 100 + 10 * spikes.reshape(-1, 1, 1), ground)
    counts = np.random.default_rng(0).poisson(light)
    result = pwmf.denoise(counts, page_axis=0, neighbours=2)
    before, after = (
        stack[spikes][:, cell].mean() - stack[~spikes][:, cell].mean() for stack in (counts, result)
    )
    assert after > 0.9 * before


@pytest.mark.parametrize("value", [2**32 - 1, -(2**31)])
@pytest.mark.parametrize("columns", [np.s_[90:102], np.s_[:12], np.s_[8::16]])
def test_columns_without_a_measurement_do_not_spoil_the_rest(value, columns):
    light = 30 + 150 * (frames.smooth_scene() - 440) / 180
    frame, gaps = np.random.default_rng(0).poisson(light), np.zeros(light.shape, bool)
    frame[:, columns], gaps[:, columns] = value, True
    blind, masked = (rms((pwmf.denoise(frame, mask=mask) - light)[~gaps]) for mask in (None, gaps))
    assert blind < 1.05 * masked


def test_a_blank_first_page_does_not_hide_a_mosaic():
    light = frames.smooth_scene()[:96, :96] / 8 * np.tile([[1, 2], [2, 4]], (48, 48))
    pages = np.random.default_rng(0).poisson(light, (7, 96, 96))
    without = rms(pwmf.denoise(pages[1:], page_axis=0, neighbours=2) - light)
    pages[0] = 0
    result = pwmf.restore(pages, page_axis=0, neighbours=2)
    assert rms(result.image[1:] - light) < 1.05 * without and not result.image[0].any()
    assert not [note for note in result.notes if "step in level" in note]


def test_a_photographs_own_edges_are_no_step_in_level():
    random, camera = np.random.default_rng(0), data.camera()
    for _ in range(60):
        side, photons = random.integers(64, 257), 10 ** random.uniform(-0.5, 1.5)
        top, left = random.integers(0, 512 - side, 2)
        frame = random.poisson(photons * (camera[top : top + side, left : left + side] + 2.0))
        assert not [note for note in pwmf.restore(frame).notes if "--defects" in note]


def crowded_field(width):
    random = np.random.default_rng(0)
    places, peaks = random.uniform(0, 191, (900, 2)), 10 ** random.uniform(2, 3.5, 900)
    stars = sum(star(*at, peak, width) for at, peak in zip(places, peaks, strict=True))
    return stars, random.poisson(100 + stars)


@pytest.mark.parametrize("width", [0.35, 0.5])
@pytest.mark.parametrize("sensitivity", [1, 0.1])
def test_a_note_says_whenever_much_light_is_removed(width, sensitivity):
    stars, frame = crowded_field(width)
    result = pwmf.restore(frame, sensitivity=sensitivity)
    lost = (frame.sum() - result.image.sum()) / stars.sum()
    assert lost < 0.15 or any("give p as 0" in note for note in result.notes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("width", [0.35, 0.5])
def test_that_notes_advice_keeps_the_narrowest_stars(method, width):
    stars, frame = crowded_field(width)
    is_star = stars > 200
    assert ((pwmf.denoise(frame, p=0, method=method) - 100) / (frame - 100 + 1e-9))[
        is_star
    ].min() > 0.8


def test_a_column_that_is_repaired_only_in_stretches_is_named():
    angles, places = np.indices((300, 256))
    paths = sum(
        np.exp(-(((places - 128 - r * np.sin(angles / 48 + r)) / 25) ** 2)) for r in (20, 50, 90)
    )
    frame = np.random.default_rng(0).poisson(30_000 * np.exp(-0.5 * paths)).astype(float)
    frame[:, 100] = 2 * frame[:, 100] - 25_000
    result = pwmf.restore(frame)
    assert result.outliers[:, 100].all() or any("at column 100" in note for note in result.notes)


@pytest.mark.parametrize("options", [{}, {"sigma": 30, "p": 0.01}, {"neighbours": 1}])
def test_only_outliers_leaves_every_other_value_as_it_was(options):
    light = frames.smooth_scene() + star(50, 50, 900, 1.0)
    pages = np.random.default_rng(0).poisson(light, (3, *light.shape)) + 0.1
    defects = (ROWS == 7) & (COLUMNS == 9)
    pages[:, 100, 20], pages[1, 30:32, 150], pages[:, defects] = 9000, 4000, np.nan
    result = pwmf.restore(pages, page_axis=0, defects=defects, only_outliers=True, **options)
    changed = result.image != pages
    assert np.array_equal(changed, result.replaced | defects) and changed.sum() == 8
    assert abs(result.image - light)[changed].max() < 60 and not result.notes
    same = pwmf.denoise(pages, page_axis=0, defects=defects, only_outliers=True, **options)
    assert np.array_equal(same, result.image)


def test_models_with_other_spectra_differ():
    white, smooth = NoiseModel(1, 2, 3), NoiseModel(1, 2, 3, (0.5, 0.5, 0))
    assert white != smooth and not white == smooth  # noqa: SIM201
    assert smooth == NoiseModel(1, 2, 3, (0.5, 0.5, 0)) == (1, 2, 3) and len({white, smooth}) == 2
