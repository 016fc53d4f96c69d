import numpy as np
import pytest
from skimage import data

import pwmf
from oracles import parigi as oracle
from pwmf.filters import parigi

pytestmark = pytest.mark.slow

CLEAN = data.camera()[110:134, 210:237]


def levels(sigma, p, image=CLEAN):
    return pwmf.add_noise(image, sigma, p, seed=1, clip=True, round=True).astype(np.float32)


def denoise(image, sigma, p=0.2, threads=1, **options):
    return pwmf.denoise(image, sigma, p, method="parigi", threads=threads, **options)


@pytest.mark.parametrize(
    ("image", "p", "patch_size", "search_size"),
    [
        (levels(0, 0.2), 0.2, 7, 11),
        (levels(20, 0.3), 0.3, 7, 11),
        (levels(50, 0.7), 0.75, 7, 11),
        (levels(5, 0), 1e-6, 7, 11),
        (levels(10, 0.3)[:2, :3], 0.3, 7, 11),
        (levels(10, 0.5), 0.5, 3, 3),
        (levels(10, 0.2, data.camera()[100:170, :3]), 0.2, 3, 5),
        (levels(10, 0.2, data.camera()[200:203, :270]), 0.2, 3, 5),
    ],
)
def test_each_pixel_gets_the_greatest_likelihood(image, p, patch_size, search_size):
    mean, spread = parigi.most_likely(image, p, patch_size, search_size, 1)
    sums = oracle.likelihoods(oracle.histograms(image, p, patch_size, search_size), p)
    reached = sums[*np.indices(image.shape), spread - 1, mean]
    shortfall = 1 - reached / sums.max(axis=(2, 3))
    # As p nears 0 so do the gaps between the b_k, and float32 may swap two near-equal patches.
    assert shortfall.max() < (1e-6 if p > 0.01 else 1e-3)


@pytest.mark.parametrize(("sigma", "p"), [(0, 0.3), (15, 0.3)])
def test_the_whole_filter_is_the_oracle(sigma, p):
    image = levels(sigma, p)
    result = pwmf.restore(image, sigma, p, method="parigi", threads=1)
    assert result.parameters["keep_inliers"] == (sigma == 0)
    # Two candidates of equal likelihood may be told apart by rounding alone.
    assert np.mean(result.image != oracle.parigi(image, **result.parameters)) < 0.01
    assert pwmf.psnr(CLEAN, result.image) > pwmf.psnr(CLEAN, image) + 6


def test_matches_are_interpolated_rounded_down_and_held():
    shares = (0, 0.1, 0.19, 0.3, 0.55, 0.8, 1)
    assert [parigi.match_count(p) for p in shares] == [7, 7, 8, 12, 28, 90, 90]


def test_the_given_p_is_not_used():
    image = levels(10, 0.3)
    np.testing.assert_array_equal(denoise(image, 10, 0), denoise(image, 20, 1))


def test_floats_are_binned_as_an_8_bit_file_would_hold_them():
    image = pwmf.add_noise(CLEAN, 30, 0.2, seed=1)
    assert image.min() < 0
    np.testing.assert_array_equal(denoise(image, 30), denoise(levels(30, 0.2), 30))


def test_inliers_keep_their_fractions():
    image = np.full((20, 20), 100.25)
    image[5, 5], image[12, 12] = 1e9, -1e9
    result = denoise(image, 0, data_range=255)
    np.testing.assert_array_equal(result, np.where(image == 100.25, 100.25, 100))


def test_the_units_of_the_image_do_not_matter():
    image = levels(10, 0.2).astype(np.float64)
    twelve_bits = np.rint(image * 4095 / 255).astype(np.uint16)
    rescaled = denoise(twelve_bits, 160) * 255 / 4095  # in float32
    np.testing.assert_allclose(rescaled, denoise(image, 10), rtol=1e-6)


def test_threads_leave_no_trace():
    image = levels(10, 0.3, data.camera()[:150, :20])
    np.testing.assert_array_equal(denoise(image, 10), denoise(image, 10, threads=3))
