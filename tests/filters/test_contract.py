"""What every method promises, and seeded properties of the filters."""

import math

import numpy as np
import pytest

import pwmf
from pwmf.filters.registry import METHOD_NAMES, get_method

ROWS, COLUMNS = np.indices((21, 23))
AWKWARD = {
    "one pixel": np.array([[7.5]]),
    "one row": np.linspace(0, 255, 9)[np.newaxis],
    "smaller than the window": np.array([[0.0, 255, 30], [90, 10, 200]]),
    "flat": np.full((20, 20), 100.1),
    "black": np.zeros((20, 20)),
    "checkerboard": 255.0 * ((ROWS + COLUMNS) % 2),
    "hot pixel": 255.0 * ((ROWS == 9) & (COLUMNS == 9)),
    "very hot pixel": np.where((ROWS == 9) & (COLUMNS == 9), 1e300, 5.0),
}
# In grey values. PARIGI rounds to whole ones. The others are no weighted means, and may ring.
OVERSHOOT = {"parigi": 0.5, "pwmf-plus": 5, "xiao": 10, "ksvd-redetect": 25}
SYMMETRIC = ("pwmf", "trif", "nlm", "nlmixf", "mnf")

each_method = pytest.mark.parametrize("method", METHOD_NAMES)


def noise_for(method):
    return {"mixed": (10, 0.2), "impulse": (0, 0.2), "gaussian": (10, 0)}[get_method(method).noise]


def noisy_for(method, clean, **options):
    return pwmf.add_noise(clean, *noise_for(method), seed=5, **options)


@each_method
@pytest.mark.parametrize("name", AWKWARD)
def test_any_finite_input_gives_a_finite_result_in_its_range(method, name):
    image = AWKWARD[name]
    for levels in (noise_for(method), (None, None)):
        try:
            result = pwmf.denoise(image, *levels, method=method)
        except pwmf.InputError as error:
            assert levels == (None, None) and "noise only" in str(error)
            continue
        assert result.shape == image.shape
        assert image.min() <= result.min() and result.max() <= image.max()


@each_method
@pytest.mark.parametrize("name", [name for name in AWKWARD if name != "very hot pixel"])
def test_the_filter_itself_stays_in_range_before_its_result_is_clipped(method, name):
    chosen, levels = get_method(method), noise_for(method)
    planes = AWKWARD[name].astype(np.float32)[np.newaxis]
    result = chosen.apply(planes.copy(), *levels, 1, **chosen.resolve(*levels, {})).planes
    slack = OVERSHOOT.get(method, 0.001)
    assert planes.min() - slack <= result.min() and result.max() <= planes.max() + slack


@each_method
def test_noise_is_removed_and_the_input_is_left_alone(method, photograph):
    noisy = noisy_for(method, photograph)
    before = noisy.copy()
    restored = pwmf.denoise(noisy, *noise_for(method), method=method)
    assert pwmf.psnr(photograph, restored) > pwmf.psnr(photograph, noisy) + 3
    assert np.array_equal(noisy, before)


@each_method
def test_threads_change_no_bit(method, photograph):
    noisy = noisy_for(method, photograph.T)
    one, three = (pwmf.denoise(noisy, *noise_for(method), method=method, threads=n) for n in (1, 3))
    assert np.array_equal(one, three)


@each_method
def test_the_result_is_in_the_inputs_units(method, photograph):
    sigma, p = noise_for(method)
    bytes_ = noisy_for(method, photograph[:40, :60], clip=True, round=True).astype(np.uint8)
    expected = pwmf.denoise(bytes_, sigma, p, method=method)
    deep = pwmf.denoise(bytes_.astype(np.uint16) * 257, sigma * 257, p, method=method)
    unit = pwmf.denoise(bytes_ / 255, sigma / 255, p, method=method, data_range=1)
    np.testing.assert_allclose(deep / 257, expected, atol=0.01)
    np.testing.assert_allclose(unit * 255, expected, atol=0.01)


@each_method
def test_the_defaults_give_a_valid_value_to_every_parameter(method):
    chosen = get_method(method)
    for sigma in (0, 0.1, 4.9, 5, 30, 100):
        for p in (0, 0.01, 0.35, 0.9, 1):
            settings = chosen.resolve(sigma, p, {})
            assert chosen.check_parameters(settings).keys() == chosen.parameters.keys()


@pytest.mark.parametrize("method", SYMMETRIC)
@pytest.mark.parametrize("move", [np.flipud, np.fliplr, np.transpose, lambda image: 255 - image])
def test_flips_transposition_and_negation_commute(method, move, photograph):
    noisy = noisy_for(method, photograph)

    def filtered(image):
        return pwmf.denoise(image, *noise_for(method), method=method)

    np.testing.assert_allclose(filtered(move(noisy)), move(filtered(noisy)), atol=0.005)


@pytest.mark.parametrize("method", ["pwmf", "nlmixf", "nlm"])
@pytest.mark.parametrize("seed", range(3))
def test_where_tiles_fall_changes_no_bit(method, seed, photograph):
    noisy = noisy_for(method, np.tile(photograph, (2, 2)))
    top, left = np.random.default_rng(seed).integers(1, 40, 2)
    whole = pwmf.denoise(noisy, *noise_for(method), method=method)
    part = pwmf.denoise(noisy[top:, left:], *noise_for(method), method=method)
    assert np.array_equal(part[10:, 10:], whole[top + 10 :, left + 10 :])


def test_memory_layout_and_byte_order_change_nothing(photograph):
    noisy = noisy_for("pwmf", photograph)
    expected = pwmf.denoise(noisy, 10, 0.2)
    for stored in (np.asfortranarray(noisy), noisy.astype(">f8"), noisy.tolist()):
        assert np.array_equal(pwmf.denoise(stored, 10, 0.2), expected)


def test_grey_value_parameters_are_in_the_images_units(photograph):
    noisy = noisy_for("pwmf", photograph)
    scaled = pwmf.restore(noisy * 4, 40, 0.2, data_range=1020, sigma_m=36)
    np.testing.assert_allclose(scaled.image / 4, pwmf.denoise(noisy, 10, 0.2, sigma_m=9))
    assert scaled.parameters["sigma_i"] == pytest.approx(4 * (50 + 50 / 3))


@pytest.mark.parametrize(
    ("sigma", "p", "expected"),
    [
        (0, 0.2, (50, 7, 0.8, math.inf, 9, 7, 3, 4)),
        (0, 0.5, (160, 13, 1.1, math.inf, 9, 7, 5, 12)),
        (5, 0.1, (50 + 25 / 3, 7, math.inf, 2, 9, 7, 3, 4)),
        (15, 0.3, (75, 15, math.inf, 2, 9, 9, 3, 4)),
        (20, 0.2, (50 + 100 / 3, 15, math.inf, 2, 9, 11, 3, 4)),
        (30, 0.3, (100, 21, math.inf, 2, 9, 15, 3, 4)),
        (10, 0, (math.inf, 7, math.inf, 2, 9, 7, 3, 4)),
    ],
)
def test_pwmfs_defaults_are_the_papers(sigma, p, expected):
    method = get_method("pwmf")
    assert method.defaults(sigma, p) == pytest.approx(
        dict(zip(method.parameters, expected, strict=True))
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"noisy": [[1.0, math.nan]]}, "NaN"),
        ({"noisy": [[1.0, -math.inf]]}, "infinite"),
        ({"noisy": np.zeros((0, 4))}, "empty"),
        ({"noisy": np.zeros((4, 4, 3))}, "give channel_axis"),
        ({"noisy": np.zeros((4, 4), complex)}, "real numbers"),
        ({"mask": np.zeros((8, 7))}, "mask has shape"),
        ({"defects": "all"}, "defects must hold"),
        ({"sensitivity": 0}, "sensitivity must be"),
        ({"sigma": -1}, "sigma must be"),
        ({"sigma": math.nan}, "sigma must be"),
        ({"p": 1.5}, "p must be"),
        ({"p": "0.2"}, "p must be"),
        ({"data_range": 0}, "data_range must be"),
        ({"threads": 0}, "threads must be"),
        ({"channel_axis": 0}, "3 dimensions"),
        ({"patch_size": 8}, "odd"),
        ({"search_size": 10_001}, "from 1 to 201"),
        ({"sigma_m": 0}, "above 0"),
        ({"road_m": 9}, "3x3 window"),
        ({"sigmam": 3}, "did you mean 'sigma_m'"),
        ({"method": "PWMF+"}, "did you mean 'pwmf-plus'"),
        ({"method": "pwfm"}, "did you mean 'pwmf'"),
        ({"method": "trif", "sigma_m": 3}, "unknown trif parameter"),
        ({"method": "rold-epr"}, "impulse noise only"),
        ({"method": "nlm"}, "Gaussian noise only"),
    ],
)
def test_bad_input_gets_an_error_that_names_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        pwmf.denoise(**{"noisy": np.full((8, 8), 100.0), "sigma": 10, "p": 0.2} | arguments)


@pytest.mark.parametrize(
    ("given", "returned"), [("u1", "f4"), ("u2", "f4"), ("f4", "f4"), ("f8", "f8"), ("i8", "f8")]
)
def test_the_results_type_holds_the_inputs_exactly(given, returned, photograph):
    restored = pwmf.denoise(photograph.astype(given), 10, 0.2)
    assert restored.dtype == returned
    np.testing.assert_allclose(restored, pwmf.denoise(photograph, 10, 0.2), atol=1e-4)
