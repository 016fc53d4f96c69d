"""The Gaussian factors that all the weights are made of, as the kernels take them."""

import math

# Any narrower, and a factor is a step already; its rate would overflow float32.
_NARROWEST = 1e-6


def decay_rate(sigma: float) -> float:
    """Return c such that exp(-x^2 / (2 sigma^2)) = 2^(-c x^2). It is 0 for sigma = inf."""
    return math.log2(math.e) / 2 * max(sigma, _NARROWEST) ** -2
