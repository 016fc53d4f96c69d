import numpy as np
import pytest
from skimage import data

import pwmf
from oracles import sparse_coding as oracle
from pwmf.filters.acwmf import acwmf
from pwmf.filters.masked_ksvd import improved_atoms, overcomplete_dct, patch_mean

pytestmark = pytest.mark.slow

CLEAN = data.camera()[150:193, 240:266].astype(np.float64)
NOISY = pwmf.add_noise(CLEAN, 10, 0.25, seed=1).astype(np.float32)
COUNTS = np.random.default_rng(0).random(CLEAN.shape) > 0.3


def test_acwmf_follows_its_definition():
    tall = np.tile(NOISY, (2, 1))
    for ours, literal in zip(acwmf(tall, 2), oracle.acwmf(tall), strict=True):
        assert np.array_equal(ours, literal)


@pytest.mark.parametrize("tolerance", [8, 20])
def test_the_mean_of_the_patches_is_that_of_a_literal_pursuit(tolerance):
    image, counts = (CLEAN + NOISY / 10).astype(np.float32), COUNTS.copy()
    counts[:9, :9] = False
    counts[8, 8] = True
    atoms = np.random.default_rng(1).normal(size=(256, 64))
    atoms = (atoms / np.linalg.norm(atoms, axis=1, keepdims=True)).astype(np.float32)
    total, number = oracle.patch_sums(image.astype(float), counts, atoms.astype(float), tolerance)
    ours = patch_mean(image, counts, atoms, tolerance**2, 2)
    # Rounding may settle a near tie between two atoms the other way, and so move one patch.
    assert (abs(ours - total / number) > 0.002).sum() <= 64


def test_a_round_of_learning_is_the_literal_one():
    image = pwmf.add_noise(CLEAN, 10, 0, seed=0).astype(np.float32)
    corners = np.array(
        [(at[0].start, at[1].start) for at in oracle.windows(image.shape, (0, 1), 2)]
    )
    ours = improved_atoms(image, COUNTS, corners, overcomplete_dct(), 11.5**2, 1)
    literal = oracle.ksvd_round(image.astype(float), COUNTS, oracle.first_atoms(), 11.5, 1, 2)
    assert abs(literal - oracle.first_atoms()).max() > 0.1
    np.testing.assert_allclose(ours, literal, atol=1e-4)


@pytest.mark.parametrize(
    ("method", "literal"), [("xiao", oracle.xiao), ("ksvd-redetect", oracle.ksvd_redetect)]
)
@pytest.mark.parametrize(("sigma", "step"), [(10, 3), (0, 1)])
def test_the_methods_follow_their_equations(method, literal, sigma, step):
    noisy = pwmf.add_noise(CLEAN[:24], sigma, 0.2, seed=2).astype(np.float32)
    ours = pwmf.restore(
        noisy, sigma, 0.2, method=method, training_rounds=2, training_step=step, rounds=2
    )
    expected = literal(noisy.astype(float), sigma, 0.2, **ours.parameters)
    np.testing.assert_allclose(ours.image, expected.clip(noisy.min(), noisy.max()), atol=0.02)
