"""Stacks of pages: `page_axis`, `neighbours` and `find_defects`."""

import numpy as np
import pytest
from skimage import data

import pwmf
from support import frames
from support.pictures import rms
from support.series import drifting, page_psnrs, spot_light, with_noise

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.slow]

MOVING = drifting(data.camera(), 1.4, 6, 96).clip(0, 255)
STILL = drifting(data.camera(), 0, 6, 96).clip(0, 255)


def exposed(scene, photons=60):
    """Return the true pages, and those of a camera."""
    random, light = np.random.default_rng(0), photons * (scene / 255 + 0.02)
    return 2 * light + 100, np.rint(2 * random.poisson(light) + random.normal(100, 3, light.shape))


def together(stack, *levels, **options):
    return pwmf.denoise(stack, *levels, page_axis=0, neighbours=2, **options)


def gains(true, noisy, *levels):
    alone = pwmf.denoise(noisy, *levels, page_axis=0)
    return page_psnrs(true, together(noisy, *levels)) - page_psnrs(true, alone)


@pytest.mark.parametrize("levels", [(), (10, 0.2)])
def test_without_neighbours_each_page_is_cleaned_alone(levels):
    noisy = with_noise(MOVING[:3], 10, 0.2)
    alone = [pwmf.denoise(page, *levels) for page in noisy]
    assert np.array_equal(pwmf.denoise(noisy, *levels, page_axis=0), alone)


@pytest.mark.parametrize("levels", [(), (10, 0.2)])
@pytest.mark.parametrize(("scene", "least"), [(STILL, 2), (MOVING, 1.3)], ids=["still", "moving"])
def test_neighbours_help_with_the_papers_noise(scene, least, levels):
    assert gains(scene, with_noise(scene, 10, 0.2), *levels).mean() > least


@pytest.mark.parametrize(("scene", "least"), [(STILL, 2.5), (MOVING, 0.9)], ids=["still", "moving"])
def test_neighbours_help_with_a_camera(scene, least):
    assert gains(*exposed(scene)).mean() > least


@pytest.mark.parametrize("brightness", [[1, 1, 1, 0.3, 0.3, 0.3], [1, 0.8, 1, 0.8, 1, 0.8]])
def test_a_change_of_brightness_does_no_harm(brightness):
    true, noisy = exposed(MOVING * np.reshape(brightness, (-1, 1, 1)))
    assert gains(true, noisy).min() > 0
    assert together(noisy).mean((1, 2)) == pytest.approx(noisy.mean((1, 2)), rel=0.001)


@pytest.mark.parametrize("photons", [8, 300])
def test_a_cut_does_no_harm(photons):
    other = drifting(data.astronaut()[..., 1], 0, 3, 96).clip(0, 255)
    assert gains(*exposed(np.concatenate([MOVING[:3], other]), photons)).min() > -0.1


def test_a_spot_in_one_page_stays_there():
    light = spot_light(together, 0.6 * STILL[:5], 10, 0, height=100)
    assert light[2] > 0.85
    assert abs(np.delete(light, 2)).max() < 0.05


def test_a_page_with_other_noise_is_cleaned_alone():
    noisy = STILL + np.random.default_rng(0).normal(0, 5, STILL.shape)
    noisy[1] = np.random.default_rng(1).normal(STILL[1], 20)
    result = pwmf.restore(noisy, page_axis=0, neighbours=2)
    assert np.array_equal(result.image[1], pwmf.denoise(noisy[1]))
    assert "cleaned alone" in " ".join(result.notes)


def test_the_series_has_one_noise_model_and_one_account():
    noisy = exposed(MOVING)[1]
    noisy[2, 40, 50] = 9000
    result = pwmf.restore(noisy, page_axis=0, neighbours=1)
    assert result.noise_model == pwmf.estimate_noise(noisy, page_axis=0).noise_model
    assert result.noise_model.gain == pytest.approx(2, rel=0.1)
    assert result.account.values == noisy.size
    assert result.account.mean_before == pytest.approx(noisy.mean())
    assert result.outliers[:, 40, 50].tolist() == [False, False, True, False, False, False]


@pytest.mark.parametrize("levels", [(), (10, 0.1)])
def test_neither_the_layout_nor_the_threads_change_the_result(levels):
    clean = np.array([data.chelsea()[100:148, 150 + k : 206 + k] for k in range(4)], float)
    noisy = with_noise(clean, 10, 0.1)
    expected = together(noisy, *levels, channel_axis=-1, threads=1)
    turned = noisy.transpose(3, 1, 2, 0)
    found = pwmf.denoise(turned, *levels, page_axis=-1, channel_axis=0, neighbours=2, threads=2)
    assert np.array_equal(found.transpose(3, 1, 2, 0), expected)


@pytest.mark.parametrize("levels", [(), (8, 0)])
def test_blank_pages_masks_and_mosaics_pass_through(levels):
    true = STILL + np.tile([[900, 2000], [2000, 600]], (48, 48))
    noisy = np.random.default_rng(0).normal(true, 8)
    noisy[2], noisy[4, :9] = 700, np.nan
    result = together(noisy, *levels, mask=np.isnan(noisy))
    assert np.array_equal(np.isnan(result), np.isnan(noisy))
    assert (result[2] == 700).all()
    assert rms((result - true)[[0, 1, 3, 5]]) < 7


@pytest.mark.parametrize("shape", [(1, 20, 20), (2, 1, 1), (3, 2, 70), (5, 9, 9)])
@pytest.mark.parametrize("levels", [(), (10, 0.1)])
def test_any_small_stack_gives_a_finite_result(shape, levels):
    noisy = np.random.default_rng(0).normal(100, 10, shape)
    assert np.isfinite(together(noisy, *levels)).all()


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((9, 9), {"neighbours": 1}, "needs a stack"),
        ((9, 9), {"page_axis": 0}, "has 3 dimensions"),
        ((3, 9, 9), {}, "page_axis for a stack"),
        ((3, 9, 9), {"page_axis": 3}, "page_axis must be"),
        ((3, 9, 9), {"page_axis": 0, "neighbours": 99}, "from 0 to 16"),
        ((3, 9, 9, 3), {"page_axis": 3, "channel_axis": -1}, "must differ"),
        ((3, 9, 9), {"page_axis": 0, "neighbours": 1, "method": "trif"}, "these can: pwmf"),
        ((3, 9, 9), {"page_axis": 0, "mask": np.ones((4, 9))}, "mask has shape"),
    ],
)
def test_a_mistake_is_named(shape, options, cause):
    with pytest.raises(pwmf.InputError, match=cause):
        pwmf.denoise(np.zeros(shape), **options)


@pytest.mark.parametrize("drift", [0, 0.3, 3])
def test_defects_are_found_but_neither_stars_nor_cosmic_rays(drift):
    random = np.random.default_rng(0)
    places = random.uniform(5, 150, (60, 2))
    stars = [sum(frames.star(y, x + k * drift, 6000, 0.8) for y, x in places) for k in range(12)]
    stack, bad = np.minimum(random.normal(np.add(stars, 350), 5), 4095), np.zeros((192, 192), bool)
    stack[random.random(stack.shape) < 0.001] += 900
    for place, gain, offset in (
        (np.s_[160, 10:190:20], 1, 20),
        (np.s_[165, 20:22], 1, 500),
        (np.s_[170, 10:190:20], 0, 0),
        (np.s_[175:182, 40:47], 0, 340),
        (np.s_[:, 189], 0, 300),
    ):
        stack[(..., *place)], bad[place] = gain * stack[(..., *place)] + offset, True
    found = pwmf.find_defects(stack)
    assert np.argwhere(found & ~bad).tolist() == []
    assert found[bad].mean() > 0.99
    assert abs(together(stack)[:, 158:183, :180] - 350).max() < 20


def test_a_border_without_data_is_not_a_defect():
    stack = np.random.default_rng(0).normal(500, 5, (8, 64, 64))
    stack[:, :12] = 0
    assert not pwmf.find_defects(stack).any()


def test_defects_need_three_pages():
    with pytest.raises(pwmf.InputError, match="at least 3 pages"):
        pwmf.find_defects(np.zeros((2, 20, 20)))
