import numpy as np
import pytest

import pwmf
from support.pictures import CAMERA, CAT, stored

pytestmark = pytest.mark.slow

CASES = [
    *((method, *level) for method in ("pwmf", "nlmixf", "mnf") for level in ((0, 0.2), (15, 0.2))),
    ("pwmf", 15, 0),
    ("nlm", 15, 0),
]


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("whole_pixels", [False, True])
@pytest.mark.parametrize(("method", "sigma", "p"), CASES)
def test_colour_is_as_good_as_channel_by_channel(method, sigma, p, whole_pixels, blind):
    noisy = stored(CAT, sigma, p, channel_axis=-1, whole_pixels=whole_pixels)
    known_noise = (None, None) if blind else (sigma, p)
    together = pwmf.denoise(noisy, *known_noise, method=method, channel_axis=-1)
    apart = np.dstack([pwmf.denoise(noisy[..., c], *known_noise, method=method) for c in range(3)])
    assert pwmf.psnr(CAT, together) >= pwmf.psnr(CAT, apart) - 0.05 * blind


@pytest.mark.parametrize("known_noise", [(10, 0.2), (None, None)])
def test_repeated_and_blank_channels_do_not_change_a_grey_result(known_noise):
    noisy = stored(CAMERA, 10, 0.2)
    grey, blank = pwmf.denoise(noisy, *known_noise), np.full_like(noisy, 7)
    assert np.array_equal(pwmf.denoise([noisy] * 3, *known_noise, channel_axis=0), [grey] * 3)
    assert np.array_equal(pwmf.denoise([blank, noisy], *known_noise, channel_axis=0), [blank, grey])


def test_a_blank_channel_keeps_its_value_in_a_dim_image():
    noisy = stored(CAMERA / 8, 2, 0)
    assert np.all(pwmf.denoise([noisy, np.full_like(noisy, 7)], channel_axis=0)[1] == 7)


def test_the_channel_axis_can_be_anywhere():
    noisy = stored(CAT, 10, 0.1)
    first = pwmf.denoise(np.moveaxis(noisy, -1, 0), channel_axis=0)
    assert np.array_equal(np.moveaxis(first, 0, -1), pwmf.denoise(noisy, channel_axis=-1))
