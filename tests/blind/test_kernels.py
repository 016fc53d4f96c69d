"""The compiled steps of a blind run, against their literal versions."""

import numpy as np
import pytest
from scipy import ndimage

import pwmf
from oracles import blind as oracle
from pwmf.blind import detail_recovery, flux, tiling
from pwmf.blind.filling import fill
from pwmf.blind.shot_noise import VarianceLine
from pwmf.blind.spots import erase_spots
from pwmf.blind.spots.criteria import SPOT, TRACK, Criteria
from pwmf.blind.stabilising import Stabiliser
from support.pictures import CAMERA, CAT


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiling, "TILE_ROWS", 20)
    monkeypatch.setattr(tiling, "TILE_COLUMNS", 33)


def tiled(step, margin, *inputs):
    results = [np.empty(inputs[0].shape, "f4") for _ in range(2)]
    tiling.by_tiles(step, margin, [planes.astype("f4") for planes in inputs], results, 1)
    return results


@pytest.mark.parametrize("shape", [(1, 45, 70), (3, 30, 41), (1, 3, 4)])
@pytest.mark.parametrize(
    ("sigma", "p", "optical"), [(8.0, 0.002, True), (0.0, 0.03, False), (5.0, 0.0, True)]
)
def test_detail_recovery(shape, sigma, p, optical):
    clean = np.moveaxis(CAT, -1, 0)[: shape[0], : shape[1], : shape[2]]
    noisy = pwmf.add_noise(clean, sigma, p, seed=0)
    filtered = ndimage.median_filter(noisy, (1, 3, 3))
    trust = np.random.default_rng(0).random(shape)
    found = tiled(
        lambda *tiles: detail_recovery.recover_detail(*tiles, sigma, p, 0.9, optical),
        detail_recovery.MARGIN,
        *(noisy, filtered, trust),
    )
    expected = oracle.recover_detail(noisy, filtered, trust, sigma, p, 0.9, optical)
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_light_is_returned_near_peaks():
    stable = CAMERA[np.newaxis, 60:105, 100:170]
    removed = np.random.default_rng(0).normal(0, 5, stable.shape)

    def step(restored, removed, stable):
        flux.return_near_peaks(restored, removed, stable, 2.0)
        return restored, removed

    expected = oracle.return_near_peaks(2 * stable, removed, stable, 2.0)
    np.testing.assert_allclose(
        tiled(step, flux.MARGIN, 2 * stable, removed, stable), expected, atol=0.005
    )


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 5, 9), (1, 93, 70)])
def test_an_even_loss_of_light_is_made_up_everywhere(shape):
    restored = np.zeros(shape, "f4")
    flux.return_widely(restored, np.full(shape, 2.5, "f4"), 1)
    np.testing.assert_allclose(restored, 2.5, rtol=1e-6)


def test_filling():
    plane = pwmf.add_noise(CAMERA[60:84, 100:130], 3, 0, seed=0)
    missing = np.random.default_rng(0).random(plane.shape) < 0.2
    missing[:, 9:12] = True
    found = np.where(missing, 1e9, plane)
    fill(found, missing, 1)
    expected = {
        at: oracle.filled_pixel(plane, missing, *at) for at in zip(*missing.nonzero(), strict=True)
    }
    between = [at for at, value in expected.items() if value is not None]
    assert len(between) > 150
    assert [found[at] for at in between] == pytest.approx([expected[at] for at in between])
    assert np.array_equal(found[~missing], plane[~missing])
    assert plane.min() <= found.min() and found.max() <= plane.max()


@pytest.mark.parametrize(
    ("seed", "change"),
    [(0, {}), (1, {"riddled": True}), (2, {"beyond_only": True}), (3, {"halo": 0.25})],
)
def test_spots(seed, change):
    random = np.random.default_rng(seed)
    plane = pwmf.add_noise(CAMERA[40:88, 80:140], 3, 0, seed=seed)
    for _ in range(40):
        y, x = random.integers(plane.shape)
        rows, columns = random.choice([1, 1, 1, 2, 3], 2)
        plane[y : y + rows, x : x + columns] += (
            random.choice([-1, 1, 1]) * random.uniform(3, 30) ** 2
        )
    plane[np.arange(5, 30), np.arange(5, 30) // 2] += random.uniform(500, 900, 25)
    plane = plane.astype("f4")
    criteria = Criteria.of(VarianceLine(0.05, 6.0, 10.0), 1.0, beyond_only=False)._replace(**change)
    expected, expected_marks = oracle.erase_spots(plane, criteria)
    marks = np.zeros(plane.shape, np.uint8)
    erase_spots(plane, marks, criteria, 1)
    assert set(marks.flat) == {0, SPOT, TRACK}
    assert np.array_equal(marks, expected_marks)
    assert np.array_equal(plane, expected)


def test_the_transform_evens_out_shot_noise_and_can_be_undone():
    line = VarianceLine(gain=2.0, floor=9.0, darkest=10.0)
    stabiliser, random = Stabiliser.of(line, 5.0, 20.0), np.random.default_rng(0)
    for photons in (8, 50, 1000):
        levels = (2 * random.poisson(photons, 20_000) + random.normal(10, 3, 20_000)).astype("f4")
        assert stabiliser.forward(levels).std() == pytest.approx(5, rel=0.03)
    levels = np.linspace(-500, 5000, 99, dtype="f4")
    np.testing.assert_allclose(stabiliser.backward(stabiliser.forward(levels)), levels, atol=0.01)
