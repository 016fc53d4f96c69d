"""The values of one key of a study file: a scalar, a list, a range, or a list that mixes them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np

from pwmf.checks import check_flag, check_integer, check_number, check_positive
from pwmf.errors import InputError, unknown
from pwmf.study.yaml_text import typed, whole_if_exact

MAX_AXIS_VALUES = 100_000

_RANGE_KEYS = ("from", "to", "step", "count", "log")


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put the file or key in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_keys(mapping: Any, valid: Iterable[str], required: Iterable[str] = ()) -> None:
    """Refuse anything but a mapping with known keys."""
    valid = list(valid)
    if not isinstance(mapping, dict):
        raise InputError(f"must be a mapping of the keys {', '.join(valid)}")
    for key in mapping:
        if key not in valid:
            raise InputError(unknown("key", key, valid))
    for key in required:
        if key not in mapping:
            raise InputError(f"the key {key!r} is missing")


def as_list(value: Any) -> list[Any]:
    """Return a list as it is and a scalar as a list of one."""
    if value == [] or (isinstance(value, str) and not value.strip()):
        raise InputError("has no value")
    return value if isinstance(value, list) else [value]


def axis(value: Any, check: Callable[[Any], Any]) -> list[Any]:
    """Return the distinct values, each as `check` returns it, in the order written."""
    values: list[Any] = []
    for item in as_list(value):
        values += _expand_range(item) if isinstance(item, dict) else [item]
        if len(values) > MAX_AXIS_VALUES:
            raise InputError(f"has more than {MAX_AXIS_VALUES} values, the limit for one key")
    return list({repr(checked): checked for checked in map(check, values)}.values())


def _expand_range(written: dict[str, Any]) -> list[float]:
    check_keys(written, _RANGE_KEYS, ("from", "to"))
    given = {key: typed(value) for key, value in written.items()}
    first = check_number("from", given["from"])
    last = check_number("to", given["to"], first)
    logarithmic = check_flag("log", given.get("log", False))
    if "count" in given and "step" not in given:
        count = check_integer("count", given["count"], 2, MAX_AXIS_VALUES)
        if logarithmic:
            check_positive("with log, from", first)
        spaced = (np.geomspace if logarithmic else np.linspace)(first, last, count)
        return [whole_if_exact(float(f"{value:.10g}")) for value in spaced]
    if logarithmic or "count" in given:
        raise InputError("a range takes either step, or count with an optional log")
    # In decimal, 0.1 + 2 * 0.1 is the 0.3 that a list would give.
    step = Decimal(str(check_positive("step", given.get("step", 1))))
    start, steps = Decimal(str(first)), (Decimal(str(last)) - Decimal(str(first))) / step
    if steps >= MAX_AXIS_VALUES:
        raise InputError(f"the range has more than {MAX_AXIS_VALUES} values, the limit for one key")
    return [whole_if_exact(float(start + n * step)) for n in range(int(steps) + 1)]
