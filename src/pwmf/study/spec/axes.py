"""The values of one key of a study file: a scalar, a list, a range, or a list that mixes them."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from pwmf.core.checks import check_flag, check_integer, check_number, check_positive
from pwmf.core.errors import InputError, unknown
from pwmf.filters.parameters import Multiple
from pwmf.study.spec.values import Interval, interval_of, is_ordered
from pwmf.study.spec.yaml_text import Unquoted, meaning, typed, whole_if_exact

MAX_AXIS_VALUES = 100_000


class StrictModel(BaseModel):
    """A mapping in a file that a user wrote."""

    model_config = ConfigDict(extra="forbid", validate_default=True, use_attribute_docstrings=True)

    @classmethod
    def parse(cls, written: Any) -> Self:
        """Check the mapping, and raise an InputError that names the key of its first fault."""
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        try:
            return cls.model_validate(written)
        except ValidationError as error:
            fault = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        key = fault["loc"][0] if fault["loc"] else None
        cause = {
            "extra_forbidden": unknown("key", key, valid),
            "missing": f"the key {key!r} is missing",
            "model_type": f"must be a mapping of the keys {', '.join(valid)}",
        }
        detail = fault.get("ctx", {}).get("error", fault["msg"])
        raise InputError(cause.get(fault["type"]) or f"{key}: {detail}")


def one(kind: Any, check: Callable[[Any], Any]) -> PlainValidator:
    """Describe a key that takes one number or flag. If `kind` admits None, it may be left empty."""
    return PlainValidator(
        lambda value: (
            None if typed(value) is None and isinstance(None, kind) else check(typed(value))
        ),
        json_schema_input_type=kind,
    )


def many(kind: Any, check: Callable[[Any], Any]) -> PlainValidator:
    """Describe a key that is an axis of numbers or flags."""
    return PlainValidator(
        lambda value: axis(value, lambda item: check(typed(item))),
        json_schema_input_type=kind | list[kind],
    )


def whole(low: int, high: float = 10**9) -> Callable[[Any], int]:
    """Return a check for a whole number."""
    return partial(check_integer, "it", low=low, high=high)


def text(value: Any) -> str:
    """Check for one piece of text."""
    if not isinstance(value, str) or not value.strip():
        raise InputError("must be one piece of text")
    return str(value)


def _names(value: Any) -> list[str]:
    return [] if value == [] else list(map(text, as_list(value)))


Names = Annotated[list[str], PlainValidator(_names, str | list[str])]
flag = partial(check_flag, "it")
OptionalText = Annotated[
    str | None, PlainValidator(lambda x: x if x is None else text(x), json_schema_input_type=str)
]


class Range(StrictModel):
    """Evenly spaced values, with both ends included."""

    first: Annotated[float, one(float, partial(check_number, "it"))] = Field(alias="from")
    """The first value."""
    last: Annotated[float, one(float, partial(check_number, "it"))] = Field(alias="to")
    """The last value."""
    step: Annotated[float | None, one(float | None, partial(check_positive, "it"))] = None
    """The distance between values. It is 1 if neither it nor count is given."""
    count: Annotated[int | None, one(int | None, whole(2, MAX_AXIS_VALUES))] = None
    """The number of values."""
    log: Annotated[bool, one(bool, flag)] = False
    """With count, space the values evenly on a logarithmic scale."""

    def size(self) -> int:
        """Return the number of values, without making them."""
        check_number("to", self.last, self.first)
        if self.count and not self.step:
            return self.count
        if self.log or self.count:
            raise InputError("a range takes either step, or count with an optional log")
        start, end, step = self._decimals()
        if (steps := (end - start) / step) >= MAX_AXIS_VALUES:
            raise InputError(f"has more than {MAX_AXIS_VALUES} values, the limit for one key")
        return int(steps) + 1

    def values(self) -> list[float]:
        size = self.size()
        if self.count:
            if self.log:
                check_positive("with log, from", self.first)
            spaced = (np.geomspace if self.log else np.linspace)(self.first, self.last, self.count)
            return [whole_if_exact(float(f"{value:.10g}")) for value in spaced]
        start, _, step = self._decimals()
        return [whole_if_exact(float(start + n * step)) for n in range(size)]

    def _decimals(self) -> list[Decimal]:
        """In decimal, 0.1 + 2 * 0.1 is the 0.3 that a list would give."""
        return [Decimal(str(x)) for x in (self.first, self.last, self.step or 1)]


def count_range_values(written: Any) -> int:
    """Return how many values all the ranges in a file's data stand for, without making them."""
    if isinstance(written, dict) and written.keys() >= {"from", "to"}:
        with suppress(InputError):  # its own key will report the mistake
            return Range.parse(written).size()
    if isinstance(written, dict | list):
        items = written.values() if isinstance(written, dict) else written
        return sum(map(count_range_values, items))
    return 0


def as_list(value: Any) -> list[Any]:
    """Return a list as it is and a scalar as a list of one."""
    if value == [] or (isinstance(value, str) and not value.strip()):
        raise InputError("has no value")
    return value if isinstance(value, list) else [value]


def axis(value: Any, check: Callable[[Any], Any]) -> list[Any]:
    """Return the distinct values, each as `check` returns it, in the order written."""
    values: list[Any] = []
    for item in as_list(value):
        values += Range.parse(item).values() if isinstance(item, dict) else [item]
        if len(values) > MAX_AXIS_VALUES:
            raise InputError(f"has more than {MAX_AXIS_VALUES} values, the limit for one key")
    try:
        return list({repr(checked): checked for checked in map(check, values)}.values())
    except InputError as error:
        if len(values) == 1 and isinstance(values[0], str) and ", " in values[0]:
            raise InputError(f"{error}; a list needs brackets, as in [{values[0]}]") from None
        raise


def _seed_list(value: Any) -> list[int] | None:
    if isinstance(value, list | dict):
        return axis(value, lambda seed: check_integer("a seed", typed(seed), 0, 2**31))
    if value is None:
        return None
    return list(range(check_integer("the number of seeds", typed(value), 1, MAX_AXIS_VALUES)))


SEEDS = PlainValidator(_seed_list, json_schema_input_type=int | Range | list[int | Range])


# The values that an entry of `methods` or `noise` gives one parameter.


Check = Callable[[Any], Any]
"""A built-in parameter's check. A user's own parameter has none."""


def _ends(written: Any) -> list[float]:
    if not isinstance(written, list) or len(written) != 2:
        raise InputError("must be the two ends, as in [0.5, 8.0]")
    ends = [
        meaning(Unquoted(value) if isinstance(value, str) else value, keep_floats=True)
        for value in written
    ]
    if check_number("an end", ends[0], -1e15, 1e15) >= check_number("an end", ends[1], -1e15, 1e15):
        raise InputError("the first end must be below the second")
    return ends


class Between(StrictModel):
    """Values that are searched, within the study's `trials`."""

    between: Annotated[list[float], PlainValidator(_ends, list[float])]
    """The two ends. If both are written as whole numbers, only whole numbers are tried."""
    log: Annotated[bool, one(bool, flag)] = False
    """Search on a logarithmic scale, which suits a range of more than a factor of ten."""

    def interval(self, check: Check | None, *, is_multiple: bool = False) -> Interval:
        low, high = self.between
        if self.log:
            check_positive("with log, the first end", low)
        for end in self.between if check else ():
            check(end)  # type: ignore[misc]
        if isinstance(low, int) and isinstance(high, int) and not is_multiple:
            return Interval(low, high, self.log, step=1 if _allows(check, low + 1) else 2)
        if not _allows(check, low + min(0.5, (high - low) / 2)):
            raise InputError("takes whole numbers, so write both ends without a decimal point")
        return Interval(float(low), float(high), self.log, is_multiple=is_multiple)


class TimesRule(StrictModel):
    """Multiples of a built-in method's default at each noise level."""

    times_rule: Annotated[list[float], many(float | Range, partial(check_positive, "it"))]


class Each(StrictModel):
    """The values of an ablation. Each is reported in a row of its own, and none is chosen."""

    each: Annotated[Any, PlainValidator(as_list, bool | float | str | list[bool | float | str])]
    """The values, which may also be a range or {times_rule: ...}. The table `ablation` compares
    every row with that of the first."""


def is_ablated(written: Any) -> bool:
    return _has_key(written, "each")


def method_values(written: Any, check: Check | None) -> list[Any]:
    """Return the distinct values of a method's parameter, or the one interval that is searched."""
    if not is_ablated(written):
        values = _values_as_written(written, check)
        return sorted(values) if is_ordered(values) else values
    values = _values_as_written(Each.parse(written).each, check)
    if interval_of(values):
        raise InputError("`each` reports every value, so it cannot take `between`; list them")
    return values


def _values_as_written(written: Any, check: Check | None) -> list[Any]:
    values: list[Any] = []
    for item in as_list(written):
        if is_ablated(item):
            raise InputError("`each` stands alone, with all the values inside it")
        if _has_key(item, "between"):
            values.append(Between.parse(item).interval(check))
        elif isinstance(item, dict) and not item.keys() & {"from", "to"}:
            if item.keys() == {"times_rule"} and _has_key(item["times_rule"], "between"):
                searched = Between.parse(item["times_rule"])
                values.append(searched.interval(partial(check_positive, "it"), is_multiple=True))
            elif "times_rule" in item:
                values += map(Multiple, TimesRule.parse(item).times_rule)
            else:
                keys = ("each", "between", "times_rule", "from", "to")
                raise InputError(unknown("key", next(iter(item), ""), keys))
            if check is None:
                raise InputError(
                    "times_rule needs a built-in method, which has formulas for its defaults"
                )
        else:
            values += listed_values([item], check)
    if len(values) > 1 and any(isinstance(value, Interval) for value in values):
        raise InputError("`between` stands alone, and cannot be one item of a list")
    return axis(values, lambda value: value)


def listed_values(written: Any, check: Check | None) -> list[Any]:
    """Return the distinct values of a scalar, a range or a list of those, in the order written."""
    if any(_has_key(item, "between") for item in as_list(written)):
        raise InputError("only the parameters of a method can be searched; list its values")
    if check:
        return axis(written, lambda value: check(typed(value)))
    return axis(
        [value for item in as_list(written) for value in _as_written(item)], lambda value: value
    )


def _as_written(item: Any) -> list[Any]:
    """Return the values of one item for a user's own function, which gets 1.0 as a float."""
    if not isinstance(item, dict):
        return [meaning(item, keep_floats=True)]
    values = Range.parse(item).values()
    ends = [meaning(item.get(key), keep_floats=True) for key in ("from", "to", "step")]
    return list(map(float, values)) if float in map(type, ends + values) else values


def _has_key(item: Any, key: str) -> bool:
    return isinstance(item, dict) and key in item


def _allows(check: Check | None, value: float) -> bool:
    with suppress(InputError):
        return check is None or check(value) is not None
    return False
