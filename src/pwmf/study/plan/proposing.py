"""Ask Optuna's TPE sampler for the next round of a search.

The answer depends only on the seed and on the order in which the earlier trials rank. So it is the
same with any number of cores, and is not moved by another processor's rounding.
"""

import math
import warnings
from typing import Any

from pwmf.study.spec.layout import ROUND_SIZE
from pwmf.study.spec.values import Interval, Settings, as_number, interval_of

_TRIES_FOR_A_NEW_SETTING = 5
_RANDOM_TRIES = 2000
_STEPS_IN_A_RANGE = 2000
"""A real number is rounded, so that its label is short, but keeps at least this many steps."""


def propose(
    parameters: dict[str, list[Any]], tried: list[Settings], ranks: list[int], seed: int
) -> list[Settings]:
    """Return ROUND_SIZE new settings, or fewer if none are left. The best trial has rank 0."""
    import optuna  # slow to import

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    space = {name: _distribution(values) for name, values in parameters.items()}
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        # The constant liar keeps the trials of one round, which have no scores yet, apart.
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=ROUND_SIZE, multivariate=True, constant_liar=True, seed=seed
        )
    search = optuna.create_study(sampler=sampler)
    for settings, rank in zip(tried, ranks, strict=True):
        place = {name: _place(parameters[name], value) for name, value in settings.items()}
        search.add_trial(optuna.trial.create_trial(params=place, distributions=space, value=rank))
    at_random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
    seen, found = set(map(repr, tried)), []
    for _ in range(ROUND_SIZE):
        for asked in [search] * _TRIES_FOR_A_NEW_SETTING + [at_random] * _RANDOM_TRIES:
            place = asked.ask(space).params
            settings = {name: _value(values, place[name]) for name, values in parameters.items()}
            if repr(settings) not in seen:
                seen.add(repr(settings))
                found.append(settings)
                break
        else:
            break
    return found


def _distribution(values: list[Any]) -> Any:
    from optuna import distributions

    if not (interval := interval_of(values)):
        return distributions.CategoricalDistribution(range(len(values)))
    if not interval.step:
        return distributions.FloatDistribution(interval.low, interval.high, log=interval.log)
    low, high = (_place(values, end) for end in (interval.low, interval.high))
    return distributions.IntDistribution(low, high, log=interval.log)


def _place(values: list[Any], value: Any) -> Any:
    """Return a value as the sampler knows it. The odd numbers 1, 3 and 5 are 1, 2 and 3."""
    if not (interval := interval_of(values)):
        return list(map(repr, values)).index(repr(value))
    return (value + 1) // 2 if interval.step == 2 else as_number(value)


def _value(values: list[Any], place: Any) -> Any:
    if not (interval := interval_of(values)):
        return values[place]
    if interval.step:
        return 2 * int(place) - 1 if interval.step == 2 else int(place)
    return interval.value(_rounded(float(place), interval))


def _rounded(number: float, interval: Interval) -> float:
    low, high = interval.low, interval.high
    width = number * math.log(high / low) if interval.log else high - low
    decimals = math.ceil(-math.log10(width / _STEPS_IN_A_RANGE))
    return min(max(round(number, decimals), low), high) + 0.0  # which turns -0.0 into 0.0
