"""How much each tuned parameter matters, and whether its range was wide enough."""

import math
from typing import Any, NamedTuple

import numpy as np

from pwmf.report.escaping import NO_VALUE
from pwmf.report.outcomes import Tuning
from pwmf.study.spec.values import Interval, as_number, interval_of, is_ordered

_NEAR_AN_END = 0.05
"""A search seldom tries the very end of a range, so this share of it counts as the end."""


class Sensitivity(NamedTuple):
    parameter: str
    best: Any
    worst: Any
    span: float
    end: str | None
    """Where the best value is: "lower", "upper", "" for inside, or None if that has no meaning."""


def sensitivities(tuning: Tuning) -> list[Sensitivity]:
    """Return one for each parameter that has several values."""
    found, objective = [], tuning.objective
    for name, values in tuning.method.axes.items():
        best, worst, span = tuning.settings[tuning.best][name], NO_VALUE, math.nan
        if not tuning.trials:
            curve = objective.sign * tuning.through_best(objective, name)
            worst, span = values[np.nanargmin(curve)], float(np.nanmax(curve) - np.nanmin(curve))
        end = _end(values, best) if is_ordered(values) and span != 0 else None
        found.append(Sensitivity(name, best, worst, span, end))
    return found


def _end(values: list[Any], best: Any) -> str:
    if interval := interval_of(values):
        share = _share_of(interval, as_number(best))
        return "lower" if share <= _NEAR_AN_END else "upper" if share >= 1 - _NEAR_AN_END else ""
    return "lower" if best == values[0] else "upper" if best == values[-1] else ""


def _share_of(interval: Interval, value: float) -> float:
    scale = math.log if interval.log else float
    return (scale(value) - scale(interval.low)) / (scale(interval.high) - scale(interval.low))
