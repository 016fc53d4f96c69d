import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pwmf import InputError
from pwmf.paper import theorems
from pwmf.paper.figures import theorem1_figure, theorem2_figure

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def first():
    return theorems.theorem1(trials=400, largest_n=1024)


@pytest.fixture(scope="module")
def second():
    return theorems.theorem2(trials=4000, largest_n=4096)


def literal_weights(x, patches, sigma_r):
    squares = np.delete((patches - x).reshape(-1, 9) ** 2, 4, axis=1)
    return np.exp(-squares.mean(axis=1) / (2 * sigma_r**2))


@pytest.mark.parametrize("step", [1, 3])
def test_v0_is_equations_4_and_5(step):
    strips = np.random.default_rng(0).normal(100, 20, (2, 3, 9 * step + 3))
    result = theorems.v0(strips, [4, 10], step, 15.0)
    for skipped, index, strip in np.ndindex(result.shape):
        starts = range(skipped * step, (4, 10)[index] * step, step)
        patches = np.array([strips[strip, :, start : start + 3] for start in starts])
        weights = literal_weights(strips[strip, :, :3], patches, 15.0)
        expected = np.average(patches[:, 1, 1], weights=weights)
        assert result[skipped, index, strip] == pytest.approx(expected)


@pytest.mark.parametrize("step", [1, 3])
def test_c_x_is_theorem_4s_constant_by_its_definition(step):
    # The pixels beside the centre are both high, so that overlap adds a clear covariance.
    x = np.array([[5.0, -10, 0], [40, 7, 40], [10, 0, -5]])
    strip = np.random.default_rng(0).normal(0, theorems.SIGMA, (3, 300_000 * step))
    patches = np.lib.stride_tricks.sliding_window_view(strip, (3, 3))[0, ::step]
    a, v = literal_weights(x, patches, 12.0), patches[:, 1, 1]
    az = a * (v * a.mean() - (a * v).mean())
    c_0 = np.sqrt((az**2).mean() + 2 * sum((az[k:] * az[:-k]).mean() for k in (1, 2)))
    c_x = theorems.limit_spread(x[np.newaxis], step, 12.0)[0]
    assert c_x == pytest.approx(c_0 / a.mean() ** 2, rel=0.012)


def test_the_quadrature_gives_the_closed_form_for_disjoint_patches():
    # There c_x^2 is a constant times exp(gamma Q), with Q chi-square on 8 degrees of freedom.
    t = theorems.SIGMA**2 / (8 * theorems.THEOREM2_SIGMA_R**2)
    gamma = t**2 / ((1 + t) * (1 + 2 * t))
    variance = theorems.SIGMA**2 * ((1 + t) ** 2 / (1 + 2 * t) / (1 - 2 * gamma)) ** 4
    kurtosis = 3 * (1 - 2 * gamma) ** 8 / (1 - 4 * gamma) ** 4
    law = theorems.limit_law(3, theorems.THEOREM2_SIGMA_R)
    assert law.std**2 == pytest.approx(variance, rel=0.005)
    assert law.excess_kurtosis + 3 == pytest.approx(kurtosis, rel=0.02)


@pytest.mark.parametrize("patches", ["disjoint", "overlapping"])
def test_the_error_falls_as_the_root_of_n(first, patches):
    rows = first.table[first.table["patches"] == patches]
    assert first.fitted[f"slope_{patches}"] == pytest.approx(-0.5, abs=0.04)
    assert 0 < first.fitted[f"slope_{patches}_stderr"] < 0.03
    np.testing.assert_allclose(rows["rms_error"], rows["predicted_rms_error"], rtol=0.2)


def test_the_law_nears_the_mixture(second):
    distances = second.table.set_index("n")["ks_mixture"]
    assert distances[4096] < distances[1024] < distances[256]
    assert distances[4096] < 2 * second.fitted["ks_floor"] < distances[256]
    assert second.fitted["std_without_own"] == pytest.approx(second.fitted["predicted_std"], 0.06)


def test_the_mixture_is_not_one_gaussian():
    step, sigma_r = 1, theorems.THEOREM2_SIGMA_R
    errors = theorems.draw_errors(np.random.default_rng(0), 20_000, [1024], step, sigma_r)
    sample, law = 32 * errors[1, 0], theorems.limit_law(step, sigma_r)
    grid = law.std * np.linspace(-8, 8, 321)
    assert stats.kstest(np.interp(sample, grid, law.cdf(grid)), "uniform").pvalue > 1e-3
    assert stats.kstest(sample / law.std, "norm").pvalue < 1e-5


def test_the_densities_sum_to_one(second):
    bins = second.densities[second.densities["n"] == 16]
    masses = bins[["simulated", "mixture", "gaussian"]].sum() * np.diff(bins["t"])[0]
    np.testing.assert_allclose(masses, 1, atol=0.005)


def test_widths_that_share_the_noise_give_what_each_gives_alone():
    together = theorems.theorem1_at([8.0, 20.0], trials=10, largest_n=64)
    assert together[8.0].fitted == theorems.theorem1(0, 10, 64, 8.0).fitted
    assert together[20.0].fitted == theorems.theorem1(0, 10, 64, 20.0).fitted


@pytest.mark.parametrize("simulate", [theorems.theorem1, theorems.theorem2])
def test_the_seed_decides_the_result(simulate):
    one, again, other = (simulate(seed, trials=20, largest_n=256).table for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(one, again)
    assert not one.equals(other)
    with pytest.raises(InputError, match="largest_n"):
        simulate(largest_n=32)


def test_the_figures_plot_the_tables(first, second):
    figures = theorem1_figure(first), theorem2_figure(second)
    expected = first.table["rms_error"][first.table["patches"] == "disjoint"]
    np.testing.assert_array_equal(figures[0].axes[0].lines[0].get_ydata(), expected)
    np.testing.assert_array_equal(
        figures[1].axes[3].lines[0].get_ydata(), second.table["ks_mixture"]
    )
    for figure in figures:
        assert all(axes.get_xlabel() for axes in figure.axes)
        figure.savefig(io.BytesIO(), format="png", dpi=40)
