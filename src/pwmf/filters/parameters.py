"""What a filter's parameter is, and the ones that several filters share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pwmf.core.checks import check_flag, check_integer, check_number, check_positive


@dataclass(frozen=True)
class Parameter:
    """One parameter of a method."""

    description: str
    check: Callable[[str, Any], Any]
    """Takes the name and a value; returns the value in its proper type, or raises InputError."""
    in_grey_values: bool = False
    """Whether it scales with the image's units."""


@dataclass(frozen=True, order=True)
class Multiple:
    """A parameter's value as a multiple of its default."""

    times_rule: float

    def __str__(self) -> str:
        return f"{self.times_rule:g} x rule"


def width(description: str, *, in_grey_values: bool = False) -> Parameter:
    """The standard deviation of a Gaussian factor; inf turns the factor off."""
    return Parameter(description, partial(check_positive, infinite=True), in_grey_values)


def number(
    description: str, low: float, high: float = math.inf, *, in_grey_values: bool = False
) -> Parameter:
    """A finite real number."""
    return Parameter(description, partial(check_number, low=low, high=high), in_grey_values)


def count(description: str, low: int, high: int) -> Parameter:
    """A whole number."""
    return Parameter(description, partial(check_integer, low=low, high=high))


def odd_size(description: str, low: int, high: int) -> Parameter:
    """The side of a window that has a centre."""
    return Parameter(description, partial(check_integer, low=low, high=high, odd=True))


def flag(description: str) -> Parameter:
    """True or false."""
    return Parameter(description, check_flag)


PATCH_SIZE = odd_size("side of a patch, in pixels", 1, 101)
SEARCH_SIZE = odd_size("side of the window in which patches are compared, in pixels", 1, 201)
ROAD_WINDOW = odd_size(
    "side of the window of neighbours that the impulse detector ROAD reads", 3, 11
)
ROAD_M = count("number of smallest differences that ROAD sums", 1, 120)
SIGMA_I = width("how large a ROAD is tolerated (w_I); smaller removes more", in_grey_values=True)
SIGMA_J = width("the same for the mean ROAD of two pixels (J_I)", in_grey_values=True)
SIGMA_M = width("how unlike two patches may be (w_M); larger smooths more", in_grey_values=True)
SIGMA_S = width("how far away a pixel still counts (w_S), in pixels")
SIGMA_SM = width("how far from a patch's centre a pixel counts (w_SM), in pixels")


# Any narrower, and a factor is a step already; its rate would overflow float32.
_NARROWEST = 1e-6


def decay_rate(sigma: float) -> float:
    """Return c such that exp(-x^2 / (2 sigma^2)) = 2^(-c x^2). It is 0 for sigma = inf."""
    return math.log2(math.e) / 2 * max(sigma, _NARROWEST) ** -2
