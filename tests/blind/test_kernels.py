"""The compiled steps of a blind run, against their literal versions."""

import numpy as np
import pytest
from scipy import fft, ndimage

import pwmf
from oracles import blind as oracle
from pwmf.blind import soundness, tiling, wiener
from pwmf.blind.filling import fill
from pwmf.blind.noise_law import NoiseLaw, Stabiliser
from pwmf.blind.spectrum import noise_power
from pwmf.blind.spots import SPOT, TRACK, Criteria, erase_spots
from pwmf.core.noise_model import WHITE, Spectrum
from support.pictures import CAMERA, CAT


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiling, "TILE_ROWS", 20)
    monkeypatch.setattr(tiling, "TILE_COLUMNS", 36)


def tiled(step, margin, *inputs):
    results = [np.empty(inputs[0].shape, "f4") for _ in range(2)]
    tiling.by_tiles(step, margin, [planes.astype("f4") for planes in inputs], results, 1)
    return results


@pytest.mark.parametrize("shape", [(1, 45, 70), (3, 30, 41), (1, 3, 4)])
@pytest.mark.parametrize(
    ("sigma", "p", "softness"), [(3.0, 0.002, 0.2), (0.0, 0.03, 0.0), (5.0, 0.0, 0.1)]
)
def test_soundness(shape, sigma, p, softness):
    clean = np.moveaxis(CAT, -1, 0)[: shape[0], : shape[1], : shape[2]]
    noisy = pwmf.add_noise(clean, sigma, p, seed=0)
    filtered = ndimage.uniform_filter(noisy, (1, 5, 5))
    trust = np.random.default_rng(0).random(shape)
    found = tiled(
        lambda *tiles: soundness.without_impulses(*tiles, sigma, p, softness, 90.0),
        soundness.MARGIN,
        *(noisy, filtered, trust),
    )
    expected = oracle.without_impulses(noisy, filtered, trust, sigma, p, softness, 90.0)
    np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize("shape", [(1, 70, 67), (3, 30, 41), (1, 3, 4)])
@pytest.mark.parametrize(
    ("law", "pilot_share"),
    [(NoiseLaw(0.2, 4.0, 30.0), 0.0), (NoiseLaw(0.0, 25.0, 0.0, Spectrum(0.4, 0.8, 0.1)), 0.5)],
)
def test_wiener(shape, law, pilot_share):
    clean = np.moveaxis(CAT, -1, 0)[: shape[0], : shape[1], : shape[2]]
    noisy = pwmf.add_noise(clean, 5, 0, seed=0).astype("f4")
    pilot = ndimage.uniform_filter(noisy, (1, 5, 5))
    powers = noise_power(law.spectrum, 16), wiener.lost_power(noisy, pilot, noisy, law)
    assert powers[1].any() == (shape[1] == 70 and law.spectrum == WHITE)
    expected = [
        oracle.wiener(*planes, law, *powers, pilot_share)
        for planes in zip(noisy, pilot, strict=True)
    ]
    np.testing.assert_allclose(
        wiener.wiener(noisy, pilot, noisy, law, pilot_share, 1), expected, atol=0.01
    )


def test_the_power_of_smoothed_noise_is_that_of_its_spectrum():
    white = np.random.default_rng(0).normal(size=(4000, 16, 16))
    smoothed = ndimage.gaussian_filter(white, (0, 0.5, 1), mode="wrap")[:, 4:12, 4:12]
    measured = np.square(fft.dctn(smoothed / smoothed.std(), axes=(1, 2), norm="ortho")).mean(0)
    np.testing.assert_allclose(noise_power(Spectrum(0.5, 1.0), 8), measured, rtol=0.1)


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
    [(0, {}), (1, {"tail": 1.0}), (2, {"margin": 255.0}), (3, {"softness": 0.4, "ceiling": 700.0})],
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
    plane = np.minimum(plane, change.get("ceiling", np.inf)).astype("f4")
    criteria = Criteria.of(NoiseLaw(0.05, 6.0, 10.0), 0.2, 1.0, beyond_only=False)._replace(
        **change
    )
    expected, expected_marks = oracle.erase_spots(plane, criteria)
    marks = np.zeros(plane.shape, np.uint8)
    erase_spots(plane, marks, criteria, 1)
    assert set(marks.flat) == {0, SPOT, TRACK}
    assert np.array_equal(marks, expected_marks)
    assert np.array_equal(plane, expected)


def test_the_transform_evens_out_shot_noise_and_can_be_undone():
    line = NoiseLaw(gain=2.0, floor=9.0, darkest=10.0)
    stabiliser, random = Stabiliser.of(line, 5.0, 20.0), np.random.default_rng(0)
    for photons in (8, 50, 1000):
        grey_values = (2 * random.poisson(photons, 20_000) + random.normal(10, 3, 20_000)).astype(
            "f4"
        )
        assert stabiliser.forward(grey_values).std() == pytest.approx(5, rel=0.03)
    grey_values = np.linspace(-500, 5000, 99, dtype="f4")
    np.testing.assert_allclose(
        stabiliser.backward(stabiliser.forward(grey_values)), grey_values, atol=0.01
    )
