import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import pwmf
from pwmf.api.restoration import Account, grain_warnings, light_warnings, take_account
from pwmf.core.noise_model import NoiseModel
from pwmf.filters.registry import METHOD_NAMES, get_method

SCENE = data.camera()[100:228, 180:308].astype(float)
FLAT = NoiseModel(0.0, 10.0, 0.0)
SOUND = Account(10_000, 10, 0.001, 100.0, 95.0, 0.0, 0.9, 0.0)


def warnings(account):
    return [
        *light_warnings(account, FLAT, 10),
        *grain_warnings(account, FLAT, expects_impulses=False),
    ]


def grain(shape=SCENE.shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def camera_frame(scene=SCENE, seed=0):
    return 4.0 * np.random.default_rng(seed).poisson(scene) + 500 + 6 * grain(scene.shape, seed + 1)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_account_is_its_definition(threads):
    after = np.tile(SCENE, (2, 5, 3)) * 4 + 500
    model, random = NoiseModel(4.0, 6.0, 500.0), np.random.default_rng(0)
    deviation = np.sqrt(36 + 4 * np.maximum(after - 500, 4))
    before = after + deviation * random.standard_t(3, after.shape)
    outliers, missing = random.random((2, *after.shape)) < 0.05
    account, replaced = take_account(
        before, np.where(missing, np.nan, after), outliers, missing, model, 1000, threads
    )
    change = (before - after) / deviation
    expected = (outliers | (abs(change) > 5)) & ~missing
    light, kept = np.maximum(before - 500, 0), ~expected & ~missing
    assert np.array_equal(replaced, expected)
    assert account[:-1] == pytest.approx(
        (
            (~missing).sum(),
            expected.sum(),
            light[expected].sum() / light[~missing].sum(),
            before[~missing].mean(),
            after[~missing].mean(),
            np.where(expected, np.maximum(after - before, 0), after - before)[~missing].mean(),
            np.sqrt(np.mean(change[kept] ** 2)),
        )
    )
    assert abs(account.removed_correlation) < 0.01


@pytest.mark.parametrize("axis", [1, 2])
def test_a_smear_in_either_direction_is_seen(axis):
    white = grain((1, 200, 200))
    smeared = 7 * (white + np.roll(white, 1, axis))
    account, _ = take_account(smeared, 0 * smeared, None, None, FLAT, 255, 1)
    assert account.removed_correlation == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "words", "among_impulses"),
    [
        ({"mean_after": 89.0}, "10% of the light", False),
        ({"drift": -3.0}, "the mean moved", False),
        ({"drift": 3.0}, "the mean moved", False),
        ({"removed_grain": 1.3}, "more was removed", False),
        ({"removed_grain": 0.2}, "far less was removed", True),
        ({"removed_correlation": 0.3}, "alike in neighbouring", True),
    ],
)
def test_each_warning(changes, words, among_impulses):
    account = SOUND._replace(**changes)
    assert not warnings(SOUND)
    (warning,) = warnings(account)
    assert words in warning
    assert any(grain_warnings(account, FLAT, expects_impulses=True)) == among_impulses


def test_a_sound_run_counts_its_hot_pixels_and_warns_of_nothing():
    frame, hot = camera_frame(), np.zeros(SCENE.shape, bool)
    hot[10::30, 10::30] = True
    frame[hot] = 4000
    result = pwmf.restore(frame)
    assert result.replaced[hot].all() and result.account.replaced == result.replaced.sum() < 32
    assert result.account.light_share == pytest.approx(16 * 3500 / (frame - 500).sum(), rel=0.2)
    assert 0.7 < result.account.removed_grain < 1.05 and not result.notes


def test_sparse_counts_are_not_lost_in_silence():
    counts = np.random.default_rng(0).poisson(0.05 + (SCENE > 200)).astype(np.uint16)
    result = pwmf.restore(counts)
    is_kept = result.image.mean() == pytest.approx(counts.mean(), rel=0.02)
    assert is_kept or any("of the light" in note for note in result.notes)


def test_correlated_grain_does_not_stay_in_silence():
    scene, smooth = gaussian_filter(SCENE, 8), gaussian_filter(grain(), 0.7)
    result = pwmf.restore(scene + 10 * smooth / smooth.std())
    assert (result.image - scene).std() < 5 or any("removed" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [name for name in METHOD_NAMES if get_method(name).noise != "gaussian"]
)
def test_every_method_maps_the_impulses_that_it_removed(method):
    clean, sigma = gaussian_filter(SCENE[:48, :48], 2), 0 if method == "rold-epr" else 5
    noisy = pwmf.add_noise(clean, sigma, 0.1, seed=0)
    result, error = pwmf.restore(noisy, sigma, 0.1, method=method), abs(noisy - clean)
    assert result.replaced[error > 60].mean() > 0.9 and result.replaced[error < 10].mean() < 0.03


def test_masked_values_are_in_no_figure_and_the_map_has_the_layout():
    frame = np.dstack([camera_frame(seed=seed) for seed in (0, 2, 4)])
    frame[:30], frame[60, 60, 1] = np.nan, 1e30
    result = pwmf.restore(frame, mask=np.isnan(frame), channel_axis=-1)
    assert result.account.values == np.isfinite(frame).sum() and np.isfinite(result.account).all()
    assert result.replaced[60, 60, 1] and not result.replaced[:30].any()


def test_a_model_gives_the_result_that_it_came_from():
    frame = camera_frame()
    frame[40, 40] = 9000
    first = pwmf.restore(frame)
    for model in (first.noise_model, first.noise_model._asdict(), list(first.noise_model)):
        again = pwmf.restore(frame, noise_model=model)
        assert again.noise_model == first.noise_model and again.outliers[40, 40]
        assert abs(again.image - first.image).mean() < 0.01 * first.sigma


def test_one_model_serves_the_tiles_of_a_frame():
    scene = data.camera()[:256, 128:384].astype(float)
    frame, clean = camera_frame(scene), 4 * scene + 500
    whole, errors = pwmf.restore(frame), []
    tiles = [
        np.s_[top : top + 64, left : left + 64] for top, left in 64 * np.argwhere(np.ones((4, 4)))
    ]
    for model in (whole.noise_model, None):
        errors.append(
            np.std([pwmf.denoise(frame[at], noise_model=model) - clean[at] for at in tiles])
        )
    assert errors[0] < 1.1 * (whole.image - clean).std() < errors[1]


def test_a_model_without_gain_is_a_sigma():
    noisy = pwmf.add_noise(SCENE, 10, 0.2, seed=0)
    assert np.array_equal(pwmf.denoise(noisy, noise_model=FLAT), pwmf.denoise(noisy, 10))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"noise_model": FLAT, "sigma": 3}, "but not both"),
        ({"noise_model": 3}, "must have a gain"),
        ({"noise_model": {"gain": 1}}, "must have a gain"),
        ({"noise_model": (-1, 1, 0)}, "the gain of noise_model must be .* at least 0"),
        ({"noise_model": (1, 1, np.nan)}, "the bias of noise_model must be a finite number, not"),
        ({"noise_model": FLAT, "method": "rold-epr"}, "rold-epr"),
    ],
)
def test_a_bad_model_is_refused(arguments, cause):
    with pytest.raises(pwmf.InputError, match=cause):
        pwmf.denoise(SCENE, **arguments)


@pytest.mark.parametrize(
    "levels",
    [{}, {"sigma": 0, "p": 0.1}, {"noise_model": (2, 0, 0)}, {"noise_model": (4, 3, -1e12)}],
)
@pytest.mark.parametrize(
    "image",
    [
        np.zeros((1, 1)),
        np.zeros((40, 40), bool),
        np.full((1, 50), 7, np.uint8),
        np.ma.masked_all((9, 9)),
        1e-30 * camera_frame()[:40, :40],
        np.where(np.eye(40) * np.arange(40) == 9, 1e300, camera_frame()[:40, :40]),
    ],
    ids=["one pixel", "blank", "one row", "no data", "tiny", "a huge outlier"],
)
def test_any_image_has_an_account(image, levels):
    result = pwmf.restore(image, **levels)
    assert result.account.values == np.ma.count(image) and 0 <= result.account.light_share <= 1
    assert result.account.replaced == result.replaced.sum()
    assert np.isfinite(result.image[~np.ma.getmaskarray(image)]).all()
