"""ROLD-EPR, literally and in float64, with a general optimiser in place of the sweeps."""

import numpy as np
from scipy.optimize import minimize

from oracles.paper import mirrored, window


def rold(image, size, m):
    v = mirrored(image, size)
    with np.errstate(divide="ignore"):
        logarithms = [np.log2(abs(v(0, 0) - v(*j)) / 255) for j in window(size) if j != (0, 0)]
    return np.sort(1 + np.maximum(logarithms, -5) / 5, axis=0)[:m].sum(axis=0)


def energy(image, alpha):
    """Edges between two clean pixels only add a constant."""
    x = np.asarray(image, np.float64)
    return sum((abs(np.diff(x, axis=axis)) ** alpha).sum() for axis in (0, 1))


def fill_in(image, noisy, alpha):
    x = np.array(image, np.float64)

    def energy_and_gradient(values):
        x[noisy] = values
        gradient = np.zeros_like(x)
        for axis in (0, 1):
            step = np.diff(x, axis=axis)
            slope = alpha * np.sign(step) * abs(step) ** (alpha - 1)
            gradient -= np.diff(slope, axis=axis, prepend=0, append=0)
        return energy(x, alpha), gradient[noisy]

    if noisy.any():
        options = {"ftol": 1e-12}
        found = minimize(
            energy_and_gradient, x[noisy], jac=True, method="L-BFGS-B", options=options
        )
        x[noisy] = found.x
    return x


def rold_epr(image, *, threshold, decay, rounds, alpha, road_window, road_m):
    limit = threshold * np.mean(rold(image, road_window, road_m) < threshold)
    for _ in range(rounds):
        image = fill_in(image, rold(image, road_window, road_m) > limit, alpha)
        limit *= decay
    return image
