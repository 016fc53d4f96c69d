import numpy as np
import pytest
from skimage import data

import pwmf
from oracles import paper

PLACES = [(0, 0), (20, 31), (1, 46), (39, 17)]


def noisy(sigma, p, colour=False):
    clean = data.astronaut()[100:140, 200:247] if colour else data.camera()[150:190, 30:77]
    return pwmf.add_noise(clean, sigma, p, seed=3)


@pytest.mark.parametrize(
    ("sigma", "p", "options"),
    [
        (10, 0.2, {}),
        (0, 0.5, {}),
        (30, 0.3, {"patch_size": 1}),
        (0, 0.2, {"sigma_i": 3, "sigma_m": 0.5}),
        (10, 0.2, {"channel_axis": -1}),
        (20, 0.2, {"method": "nlmixf"}),
        (10, 0.2, {"method": "mnf", "channel_axis": -1}),
        (20, 0, {"method": "nlm"}),
        (20, 0, {"method": "nlm", "centre": False, "search_size": 101}),
    ],
)
def test_the_weighted_sum_is_the_filters_result(sigma, p, options):
    image = noisy(sigma, p, "channel_axis" in options)
    restored = pwmf.denoise(image, sigma, p, **options)
    for at in PLACES:
        why = pwmf.explain(image, at=at, sigma=sigma, p=p, **options)
        assert why.weights.sum(axis=(0, 1)) == pytest.approx(1) and not why.notes
        assert (why.weights * why.values).sum(axis=(0, 1)) == pytest.approx(restored[at], abs=0.01)


def test_each_weight_is_the_papers():
    image, row, column = noisy(0, 0.2), 20, 31
    why = pwmf.explain(image, (row, column), 0, 0.2)
    window = np.s_[row - 3 : row + 4, column - 3 : column + 4]
    distances = np.reshape([paper.sup(*offset) for offset in paper.window(7)], (7, 7))
    assert np.array_equal(why.values, image[window])
    assert np.array_equal(why.patch, image[row - 4 : row + 5, column - 4 : column + 5])
    assert why.spatial == pytest.approx(np.exp(paper.log_gaussian(distances, 0.8)))
    impulse = np.exp(paper.log_gaussian(paper.road(image), 50))
    assert why.impulse == pytest.approx(impulse[window], rel=1e-4)
    for dy, dx in paper.window(7):
        pairs = [
            ((row + y, column + x), (row + y + dy, column + x + dx))
            for y, x in paper.window(9)
            if y or x
        ]
        squares = [(image[k] - image[moved]) ** 2 for k, moved in pairs]
        norm = np.average(squares, weights=[impulse[k] * impulse[moved] for k, moved in pairs])
        assert why.similarity[3 + dy, 3 + dx] == pytest.approx(np.exp(-norm / 98), rel=1e-3)
    product = why.spatial * why.impulse * why.similarity
    assert why.weights == pytest.approx(product / product.sum())


def test_it_works_in_the_images_own_units_and_layout():
    deep = np.clip(noisy(10, 0.2, colour=True) * 257, 0, 65535).astype(np.uint16)
    image = np.stack([deep[..., 0], np.full_like(deep[..., 0], 900), deep[..., 0], deep[..., 2]])
    options = {"sigma": 2570, "p": 0.2, "channel_axis": 0, "sigma_m": 4000}
    why = pwmf.explain(image, (5, 9), **options)
    assert why.result == pytest.approx(pwmf.denoise(image, **options)[:, 5, 9], abs=1)
    assert why.parameters["sigma_m"] == pytest.approx(4000)


def test_without_levels_it_explains_the_filter_at_the_estimated_ones():
    image = pwmf.add_noise(data.camera()[100:228, :128], 10, 0.2, seed=0)
    why = pwmf.explain(image, (75, 54))
    assert (why.sigma, why.p) == pwmf.estimate_noise(image) and "filter alone" in why.notes[0]
    assert why.result == pytest.approx(pwmf.denoise(image, why.sigma, why.p)[75, 54], abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": (40, 0)}, "the row must be a whole number from 0 to 39"),
        ({"at": (0, -1)}, "the column must be"),
        ({"at": (0.5, 1)}, "the row must be"),
        ({"at": 7}, "a row and a column"),
        ({"at": (1, 1), "method": "trif"}, "these are: pwmf, nlm, nlmixf, mnf"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(pwmf.InputError, match=cause):
        pwmf.explain(noisy(10, 0.2), sigma=10, p=0.2, **options)
