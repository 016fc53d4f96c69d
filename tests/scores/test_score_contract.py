"""What holds for every score in the registry."""

import numpy as np
import pytest
from skimage import data

from pwmf.scores.registry import SCORE_MODULES, get_score
from pwmf.study.spec.columns import is_reserved


@pytest.mark.parametrize("clean", [data.camera()[100:148, 200:247], data.chelsea()[100:141, :48]])
@pytest.mark.parametrize("name", SCORE_MODULES)
def test_a_score_keeps_the_contract(name, clean):
    score, clean = get_score(name), clean.astype(float)
    grain = np.random.default_rng(0).normal(size=clean.shape)
    near, far = clean + 3 * grain, clean + 20 * grain
    for image in (clean, near, far):
        image.flags.writeable = False

    def measure(image, side=None):
        if score.measure_noisy:
            return score.measure_noisy(image[:side, :side], 10.0)
        return score.measure(clean[:side, :side], image[:side, :side])

    assert score.name == name and (name in ("psnr", "ssim", "ds", "mae") or not is_reserved(name))
    assert (score.measure is None) != (score.measure_noisy is None)
    assert type(measure(near)) is float and measure(near) == measure(near) != measure(far)
    assert np.isfinite(measure(near, score.smallest_side))
    assert score.written(measure(near)).startswith(format(measure(near), score.number_format))
    if score.better:
        assert score.sign * measure(clean) > score.sign * measure(near) > score.sign * measure(far)


def test_mae_is_the_mean_absolute_error():
    assert get_score("mae").measure(np.zeros((1, 4)), np.array([[1.0, -3, 0, 4]])) == 2
