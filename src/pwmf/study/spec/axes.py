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
from pwmf.study.spec.yaml_text import typed, whole_if_exact

MAX_AXIS_VALUES = 100_000


class Keys(BaseModel):
    """A mapping in a file that a user wrote."""

    model_config = ConfigDict(extra="forbid", validate_default=True, use_attribute_docstrings=True)

    @classmethod
    def parse(cls, written: Any) -> Self:
        """Check the mapping, and raise an InputError that names the key of its first fault."""
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        try:
            return cls.model_validate(written)
        except ValidationError as error:
            fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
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


class Range(Keys):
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
    return list({repr(checked): checked for checked in map(check, values)}.values())


def _seed_list(value: Any) -> list[int] | None:
    if isinstance(value, list | dict):
        return axis(value, lambda seed: check_integer("a seed", typed(seed), 0, 2**31))
    if value is None:
        return None
    return list(range(check_integer("the number of seeds", typed(value), 1, MAX_AXIS_VALUES)))


SEEDS = PlainValidator(_seed_list, json_schema_input_type=int | Range | list[int | Range])
