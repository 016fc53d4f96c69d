"""Simulations of the paper's Theorems 1 and 2, on the error of v^0 from n similar patches.

Each trial is one noisy image: a strip as high as a patch, whose clean rows are constant. All its
patches therefore have one distribution. I_i is its first n patches, side by side (disjoint) or one
pixel apart (overlapping), and i is the centre of the first. The kernel a is uniform.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from pwmf.core.checks import check_integer
from pwmf.paper.simulations import LawSimulation, Simulation

SIGMA = 20.0
CLEAN_ROWS = np.array([90, 120, 150], np.float32)
PATCH_SIZE = len(CLEAN_ROWS)
STEPS = {"disjoint": PATCH_SIZE, "overlapping": 1}

# The pixel i has weight 1 in its own mean. The limit shows once the other weights outweigh it,
# which a wide sigma_r brings about early. But then c_x hardly depends on x, and Theorem 2's
# mixture cannot be told from one Gaussian: that needs a narrow sigma_r, and so a large n.
THEOREM1_SIGMA_R = 20.0
THEOREM2_SIGMA_R = 8.0
SIGMA_R_RANGE = (8.0, 11.0, 14.0, 20.0, 30.0)

_RADIUS = PATCH_SIZE // 2
_PIXELS_AT_ONCE = 1 << 17
_LOG2_NODES = 14
# Rare patches make the mixture's tails, so the quadrature draws from a wider law and reweights.
_NODE_WIDENING = 1.3


@dataclass(frozen=True)
class Mixture:
    """A mixture of centred Gaussian laws."""

    spreads: np.ndarray
    weights: np.ndarray

    @property
    def std(self) -> float:
        return float(np.sqrt(self.weights @ self.spreads**2))

    @property
    def excess_kurtosis(self) -> float:
        return float(3 * (self.weights @ self.spreads**4) / self.std**4 - 3)

    def cdf(self, t: np.ndarray) -> np.ndarray:
        return np.array([self.weights @ special.ndtr(point / self.spreads) for point in t])


def theorem1(
    seed: int = 0, trials: int = 1500, largest_n: int = 4096, sigma_r: float = THEOREM1_SIGMA_R
) -> Simulation:
    """Measure the RMS error of v^0 as n doubles from 16, and fit its slope on log axes.

    The table has `patches`, `n`, `rms_error` and Theorem 2's `predicted_rms_error`.
    """
    return theorem1_at([sigma_r], seed, trials, largest_n)[sigma_r]


def theorem1_at(
    widths: Sequence[float] = SIGMA_R_RANGE,
    seed: int = 0,
    trials: int = 1500,
    largest_n: int = 4096,
) -> dict[float, Simulation]:
    """Return `theorem1` at several values of sigma_r, which share the noise."""
    random, counts = _prepare(seed, trials, largest_n, ratio=2)
    # New strips for each n, as the slope's standard error assumes.
    errors = {
        patches: np.array([draw_errors(random, trials, [n], step, widths)[0, 0] for n in counts])
        for patches, step in STEPS.items()
    }
    return {
        sigma_r: _fit_rates({name: error[:, k] for name, error in errors.items()}, counts, sigma_r)
        for k, sigma_r in enumerate(widths)
    }


def _fit_rates(errors: dict[str, np.ndarray], counts: list[int], sigma_r: float) -> Simulation:
    """`errors` has, for each kind of patches, the errors at [n, trial]."""
    tables, fitted = [], _setting(sigma_r, errors["disjoint"].shape[1])
    for patches, step in STEPS.items():
        rms = np.sqrt(np.mean(np.square(errors[patches]), axis=1))
        predicted = limit_law(step, sigma_r).std / np.sqrt(counts)
        columns = {"n": counts, "rms_error": rms, "predicted_rms_error": predicted}
        tables.append(pd.DataFrame({"patches": patches, **columns}))
        line = stats.linregress(np.log(counts), np.log(rms))
        fitted[f"slope_{patches}"] = float(line.slope)
        fitted[f"slope_{patches}_stderr"] = float(line.stderr)
    return Simulation(pd.concat(tables, ignore_index=True), fitted)


def theorem1_slopes(simulations: Iterable[Simulation]) -> Simulation:
    """Tabulate Theorem 1's slopes, with a row for each sigma_r."""
    return Simulation(pd.DataFrame([simulation.fitted for simulation in simulations]), {})


def theorem2(seed: int = 0, trials: int = 12_000, largest_n: int = 16_384) -> LawSimulation:
    """Compare the law of sqrt(n) (v^0 - u), for overlapping patches, with the predicted mixture.

    n grows fourfold from 16. The rival is the one Gaussian of the mixture's variance, so neither is
    fitted. The table has `n`, `std`, `excess_kurtosis`, and the Kolmogorov-Smirnov distances
    `ks_mixture` and `ks_gaussian`. `fitted` has those at the largest n, their predicted limits, and
    `ks_floor`, the distance that one sample in 20 from the true law exceeds.

    Moments converge far later than the law: where the patch of i is a rare one, v^0(i) stays near
    v(i). So the columns `*_without_own` leave the term j = i out, as the theorem's proof does.
    """
    random, counts = _prepare(seed, trials, largest_n, ratio=4)
    step = STEPS["overlapping"]
    mixture = limit_law(step, THEOREM2_SIGMA_R)
    grid = mixture.std * np.sinh(np.linspace(-4, 4, 601))
    edges = mixture.std * np.linspace(-5, 5, 42)
    laws = {"mixture": mixture, "gaussian": Mixture(np.array([mixture.std]), np.ones(1))}
    cdfs = {name: law.cdf(grid) for name, law in laws.items()}
    bins = {"t": (edges[1:] + edges[:-1]) / 2} | {
        name: np.diff(law.cdf(edges)) / np.diff(edges) for name, law in laws.items()
    }
    rows, densities = [], []
    errors = draw_errors(random, trials, counts, step, THEOREM2_SIGMA_R)
    for index, n in enumerate(counts):
        sample, without_own = np.sqrt(n) * errors[:, index]
        distances = {
            f"ks_{name}": stats.kstest(np.interp(sample, grid, cdf), "uniform").statistic
            for name, cdf in cdfs.items()
        }
        moments = {
            "std": sample.std(),
            "std_without_own": without_own.std(),
            "excess_kurtosis": stats.kurtosis(sample),
            "excess_kurtosis_without_own": stats.kurtosis(without_own),
        }
        rows.append({"n": n, **moments, **distances})
        simulated = np.histogram(sample, edges)[0] / trials / np.diff(edges)
        densities.append(pd.DataFrame({"n": n, **bins, "simulated": simulated}))
    fitted = {name: float(value) for name, value in rows[-1].items()} | {
        "predicted_std": mixture.std,
        "predicted_excess_kurtosis": mixture.excess_kurtosis,
        "predicted_ks_gaussian": float(abs(cdfs["mixture"] - cdfs["gaussian"]).max()),
        "ks_floor": float(stats.kstwo.isf(0.05, trials)),
        **_setting(THEOREM2_SIGMA_R, trials),
    }
    return LawSimulation(pd.DataFrame(rows), fitted, pd.concat(densities, ignore_index=True))


def draw_errors(
    random: np.random.Generator, trials: int, counts: list[int], step: int, sigma_r: ArrayLike
) -> np.ndarray:
    """Return `v0` less u(i) for independent noisy strips, whose patches are `step` pixels apart."""
    width = (counts[-1] - 1) * step + PATCH_SIZE
    batch, means = max(1, _PIXELS_AT_ONCE // (PATCH_SIZE * width)), []
    for done in range(0, trials, batch):
        strips = _gaussian_noise(random, (min(batch, trials - done), PATCH_SIZE, width))
        strips += CLEAN_ROWS[:, np.newaxis]
        means.append(v0(strips, counts, step, sigma_r))
    return np.concatenate(means, axis=-1) - CLEAN_ROWS[_RADIUS]


def v0(strips: np.ndarray, counts: list[int], step: int, sigma_r: ArrayLike) -> np.ndarray:
    """Equations (4) and (5) over the first n patches, at [with j = i or without, n, strip].

    Several values of `sigma_r` add an axis before the last.
    """
    # At [strip, row in the patch, patch, column in the patch].
    patches = np.lib.stride_tricks.sliding_window_view(strips, PATCH_SIZE, axis=2)[:, :, ::step]
    own, others = patches[:, :, :1], patches[:, :, 1:]
    squares = sum(
        np.square(others[:, y, :, x] - own[:, y, :, x])
        for y, x in product(range(PATCH_SIZE), repeat=2)
        if not y == x == _RADIUS
    )
    rates = np.asarray(_rate(np.asarray(sigma_r)), strips.dtype)
    weights = np.exp(np.multiply.outer(-rates / 2, squares))
    total, mass = (
        np.array([terms[..., : n - 1].sum(axis=-1) for n in counts], np.float64)
        for terms in (weights * others[:, _RADIUS, :, _RADIUS], weights)
    )
    return np.array([(total + own[:, _RADIUS, 0, _RADIUS]) / (mass + 1), total / mass])


def limit_law(step: int, sigma_r: float) -> Mixture:
    """Theorem 2's law: N(0, c_x^2), with x integrated over its law by quasi-Monte Carlo."""
    uniform = stats.qmc.Sobol(PATCH_SIZE**2, seed=0).random_base2(_LOG2_NODES)
    nodes = _NODE_WIDENING * special.ndtri(uniform)
    weights = special.softmax((_NODE_WIDENING**-2 - 1) / 2 * (nodes**2).sum(axis=1))
    noise = SIGMA * nodes.reshape(-1, PATCH_SIZE, PATCH_SIZE)
    return Mixture(limit_spread(noise, step, sigma_r), weights)


def limit_spread(noise: np.ndarray, step: int, sigma_r: float) -> np.ndarray:
    """Theorem 4's constant c_x, for the patches x whose noise is at [patch, row, column].

    It is c_0 / (E a_1)^2, where the last line of the paper's proof multiplies. With eta = v - u,
    z_k is eta_k E a_1, so c_x^2 (E a_1)^2 = E (a_1 eta_1)^2 + 2 sum_k E a_1 eta_1 a_1+k eta_1+k.
    """
    mean_weight, _ = _tilt(noise, [0], sigma_r)
    variance = SIGMA**2 * _tilt(noise, [0, 0], sigma_r)[0]
    # Further apart, neither centre lies in the other patch, and the term is 0.
    for shift in range(step, _RADIUS + 1, step):
        mass, means = _tilt(noise, [0, shift], sigma_r)
        variance += 2 * mass * means[:, _RADIUS, _RADIUS] * means[:, _RADIUS, _RADIUS + shift]
    return np.sqrt(variance) / mean_weight


def _gaussian_noise(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Box and Muller's transform, which NumPy vectorises. The noise is most of the cost."""
    size = math.prod(shape)
    first, second = random.random((2, (size + 1) // 2), np.float32)
    radius, angle = np.sqrt(-2 * SIGMA**2 * np.log(1 - first)), 2 * math.pi * second
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[:size].reshape(shape)


def _tilt(noise: np.ndarray, shifts: list[int], sigma_r: float) -> tuple[np.ndarray, np.ndarray]:
    """For the product A of the weights of the patches at `shifts`: E A, and E(A eta) / E A.

    A factorises over the strip's pixels, and each factor is a Gaussian integral.
    """
    rate = np.full((PATCH_SIZE, PATCH_SIZE), _rate(sigma_r))
    rate[_RADIUS, _RADIUS] = 0
    precision = np.full((PATCH_SIZE, PATCH_SIZE + max(shifts)), SIGMA**-2)
    pull = np.zeros((len(noise), *precision.shape))
    for shift in shifts:
        precision[:, shift : shift + PATCH_SIZE] += rate
        pull[:, :, shift : shift + PATCH_SIZE] += rate * noise
    gain = (pull**2 / precision - np.log(precision * SIGMA**2)).sum(axis=(1, 2))
    loss = len(shifts) * (rate * noise**2).sum(axis=(1, 2))
    return np.exp((gain - loss) / 2), pull / precision


def _rate(sigma_r: float | np.ndarray) -> float | np.ndarray:
    """A weight is exp(-rate / 2 times the sum of the squared differences)."""
    return 1 / ((PATCH_SIZE**2 - 1) * sigma_r**2)


def _prepare(
    seed: int, trials: int, largest_n: int, ratio: int
) -> tuple[np.random.Generator, list[int]]:
    """Check the arguments; return the random stream and the values of n, at least three."""
    check_integer("trials", trials, 10, 10**7)
    check_integer("largest_n", largest_n, 16 * ratio**2, 1 << 20)
    random = np.random.Generator(np.random.SFC64(check_integer("seed", seed, 0, np.inf)))
    return random, [n for power in range(17) if (n := 16 * ratio**power) <= largest_n]


def _setting(sigma_r: float, trials: int) -> dict[str, float]:
    return {"sigma": SIGMA, "sigma_r": sigma_r, "patch_size": PATCH_SIZE, "trials": trials}
