"""PWMF+'s parameters, and the values that were chosen for them on the tuning images."""

from typing import NamedTuple

import numpy as np

from pwmf.filters import parameters
from pwmf.filters.method import Settings


class Constants(NamedTuple):
    """The parameters, as `PARAMETERS` describes them."""

    rounds: int
    passes: int
    patch_size: int
    search_size: int
    group_size: int
    ridge_first: float
    ridge_last: float
    feedback_first: float
    feedback_last: float
    odds_first: float
    odds_last: float
    window_width: float
    window_weight: float


PARAMETERS = {
    "rounds": parameters.count("number of rounds of detection; time grows with it", 1, 100),
    "passes": parameters.count("number of final passes against Gaussian noise", 1, 20),
    "patch_size": parameters.count("a patch holds about this many values squared", 3, 12),
    "search_size": parameters.SEARCH_SIZE,
    "group_size": parameters.count("number K of patches in a group", 2, 256),
    "ridge_first": parameters.number(
        "noise level e that the models assume in the first round", 0, in_grey_levels=True
    ),
    "ridge_last": parameters.number("the same in the last round", 0, in_grey_levels=True),
    "feedback_first": parameters.number(
        "share f of the removed noise that the first round puts back", 0, 1
    ),
    "feedback_last": parameters.number("the same in the last round", 0, 1),
    "odds_first": parameters.number("factor on an impulse's odds in the first round", 0.01, 100),
    "odds_last": parameters.number("factor on an impulse's odds in the last round", 0.01, 100),
    "window_width": parameters.width("width of the window in which prediction errors are pooled"),
    "window_weight": parameters.number("how many pixels that window counts as", 0, 100),
}

# Between these values of sigma the parameters move linearly. Beyond, only the ridge grows.
_TUNED = {
    0: Constants(16, 3, 7, 31, 44, 6.0, 1.0, 1.0, 1.0, 0.5, 2.1, 1.8, 9.0),
    5: Constants(10, 3, 7, 31, 40, 8.0, 4.9, 0.52, 0.08, 0.45, 1.4, 1.8, 7.0),
    30: Constants(10, 3, 7, 31, 40, 25.0, 22.0, 0.6, 0.08, 0.8, 1.4, 1.2, 5.3),
}
# A filled pixel carries no noise, so the last ridge falls as p rises.
_LAST_RIDGE_FACTORS = {0.0: 1.5, 0.1: 1.22, 0.25: 1.0, 0.5: 0.8, 0.6: 0.65}


def rule(sigma: float, p: float) -> Settings:
    """Interpolate the tuned values."""
    columns = zip(*_TUNED.values(), strict=True)
    values = Constants(*(np.interp(sigma, list(_TUNED), column) for column in columns))._asdict()
    growth = max(1, sigma / max(_TUNED))
    factor = np.interp(p, list(_LAST_RIDGE_FACTORS), list(_LAST_RIDGE_FACTORS.values()))
    values["ridge_first"] *= growth
    values["ridge_last"] *= growth * factor
    return {
        name: round(float(value), None if Constants.__annotations__[name] is int else 3)
        for name, value in values.items()
    }
