"""Frames on which a blind run could destroy data, or fail without a word."""

import json

import numpy as np
import pytest
from scipy import ndimage

import pwmf
from pwmf.core.noise_model import WHITE
from pwmf.processing.records import measured_record, summary
from support import frames
from support.frames import COLUMNS, ROWS, grain
from support.pictures import page_of_text, rms, stored

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.slow]

SCENE = frames.smooth_scene()


@pytest.mark.parametrize("peak", [3000, 10_000, 30_000])
def test_a_saturated_star_stays(peak):
    star = frames.saturated_star(peak)
    result = pwmf.denoise(np.rint(350 + 1.1 * grain() + star)) - 350
    assert result[star > 1].sum() == pytest.approx(star[star > 1].sum(), rel=0.01)


@pytest.mark.parametrize(("width", "least"), [(0.6, 0.6), (0.7, 0.85)])
def test_narrow_stars_stay_while_hot_pixels_between_them_go(width, least):
    stars = frames.narrow_stars(width)
    frame, hot = 350 + 2 * grain() + sum(stars), np.s_[8::32, 8::32]
    frame[hot] += 500
    result = pwmf.denoise(frame) - 350
    assert min(result[star > star.max() / 100].sum() / star.sum() for star in stars) > least
    assert result[hot].max() < 10


@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize(
    ("ground", "cells"), [(0.01, 0), (0.01, 0.2), (0.05, 1), (0.1, 5), (0.4, 0), (2, 10)]
)
def test_few_counts_keep_their_total(ground, cells, unit):
    light, counts = frames.counts_with_cells(ground, cells)
    result = pwmf.restore(counts * unit)
    assert result.image.sum() == pytest.approx(counts.sum() * unit, rel=0.02)
    assert rms(result.image / unit - light) < rms(counts - light) / 4
    assert result.image.min() >= 0
    assert result.noise_model.gain == pytest.approx(unit, rel=0.2)
    assert not result.notes


def test_pwmf_plus_keeps_the_total_too():
    counts = frames.counts_with_cells(0.05, 1)[1][:96, :96]
    assert pwmf.denoise(counts, method="pwmf-plus").sum() == pytest.approx(counts.sum(), rel=0.02)


def test_a_hot_pixel_among_few_counts_is_removed():
    counts = frames.counts_with_cells(0.1, 5)[1]
    counts[100, 7] = 80
    assert np.argwhere(pwmf.restore(counts).outliers).tolist() == [[100, 7]]


@pytest.mark.parametrize(("width", "most_error"), [(0.5, 3.1), ((0, 0.7), 3.2), (1.0, 6.2)])
def test_correlated_grain_is_measured_and_removed(width, most_error):
    result = pwmf.restore(SCENE + 10 * grain(width=width))
    assert result.sigma == pytest.approx(10, rel=0.15)
    assert result.noise_model.spectrum.across == pytest.approx(np.max(width), abs=0.1)
    assert rms(result.image - SCENE) < most_error
    assert not result.notes


@pytest.mark.parametrize(("photons", "width"), [(1, 0.7), (6, 0.7), (6, 0.45)])
def test_counts_that_a_scanner_has_smeared_are_filtered(photons, width):
    random, light = np.random.default_rng(0), photons * (0.3 + 2 * frames.discs())
    frame = ndimage.gaussian_filter1d(20.0 * random.poisson(light), width) + 200 + 2 * grain()
    true = 20 * light + 200
    assert rms(pwmf.denoise(frame) - true) < rms(frame - true) / 2.5


def test_white_text_is_not_taken_for_counts():
    assert pwmf.estimate_noise(stored(page_of_text(30, 220, smooth=True), 10, 0)).sigma < 12


def test_a_model_keeps_its_spectrum_through_json():
    frame = SCENE + 10 * grain(width=0.6)
    first = pwmf.restore(frame)
    record = json.loads(json.dumps(summary([measured_record(first)])))
    again = pwmf.restore(frame, noise_model=record["noise_model"])
    assert again.noise_model.spectrum == first.noise_model.spectrum != WHITE
    assert rms(again.image - first.image) < 0.1


@pytest.mark.parametrize("smooth", [False, True])
def test_text_under_grain_is_neither_correlated_noise_nor_spots(smooth):
    page = page_of_text(220, 30, smooth=smooth)
    result = pwmf.restore(stored(page, 3, 0))
    assert result.sigma == pytest.approx(3, rel=0.1)
    assert not result.outliers.any()
    assert rms(result.image - page) < 3.1


def test_spots_go_from_the_dark_half_of_a_frame():
    random = np.random.default_rng(0)
    true = np.where(COLUMNS < 96, 900, 27_000)
    spots = np.where(random.random(true.shape) < 0.03, random.uniform(1500, 20_000, true.shape), 0)
    frame = true + np.sqrt(2 * true) * grain() + spots
    assert frames.spots_gone(frame[:, :88], pwmf.denoise(frame)[:, :88], 1000) > 0.95


def test_heavy_grain_leaves_no_specks():
    true = 500 + 100 * frames.discs()
    frame = true + 100 * grain()
    blurred = ndimage.gaussian_filter(frame, 3)
    assert abs(pwmf.denoise(frame) - true).max() < 1.2 * abs(blurred - true).max()


@pytest.mark.parametrize("dtype", [np.uint16, np.uint32])
def test_gaps_at_the_greatest_value_are_left_alone(dtype):
    frame = np.random.default_rng(0).poisson(40, ROWS.shape).astype(dtype)
    gaps = (abs(ROWS - 90) < 5) | (abs(COLUMNS - 60) < 4)
    frame[gaps] = np.iinfo(dtype).max
    result = pwmf.denoise(frame)
    assert np.array_equal(result[gaps], frame[gaps])
    assert rms(result[~gaps] - 40) < 1.3


def fault_note(frame):
    [note] = pwmf.restore(frame).notes
    assert "--defects" in note
    return note


@pytest.mark.parametrize("shape", [(4, 4), (5, 7), (7, 7)])
@pytest.mark.parametrize(("gain", "offset"), [(0, 0), (0, 4000), (1, 150)])
def test_a_block_is_named(shape, gain, offset):
    frame, block = SCENE + 10 * grain(), np.s_[50 : 50 + shape[0], 70 : 70 + shape[1]]
    frame[block] = gain * frame[block] + offset
    assert "block was left at (row, column) (50, 70);" in fault_note(frame)


def test_a_warm_column_is_named():
    assert "at column 90;" in fault_note(SCENE + 10 * grain() + 50 * (COLUMNS == 90))


@pytest.mark.parametrize("height", [1, 4, 16])
def test_faint_bands_are_named(height):
    assert "whole row" in fault_note(SCENE + 10 * grain() + 5 * (ROWS // height % 2))


def test_a_line_that_came_through_a_lens_is_not_named():
    line = 200 * np.exp(-((COLUMNS - 90) ** 2) / 2)
    assert not pwmf.restore(SCENE + 10 * grain() + line).notes
