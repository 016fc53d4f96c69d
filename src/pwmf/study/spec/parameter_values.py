"""The values that an entry of `methods` or `noise` gives one parameter."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator

from pwmf.core.checks import check_number, check_positive
from pwmf.core.errors import InputError, unknown
from pwmf.filters.parameters import Multiple
from pwmf.study.spec.axes import Keys, Range, as_list, axis, flag, many, one
from pwmf.study.spec.values import Interval, interval_of, is_ordered
from pwmf.study.spec.yaml_text import Unquoted, meaning, typed

Check = Callable[[Any], Any]
"""A built-in parameter's check. A user's own parameter has none."""


def _ends(written: Any) -> list[float]:
    if not isinstance(written, list) or len(written) != 2:
        raise InputError("must be the two ends, as in [0.5, 8.0]")
    ends = [
        meaning(Unquoted(it) if isinstance(it, str) else it, keep_floats=True) for it in written
    ]
    if check_number("an end", ends[0], -1e15, 1e15) >= check_number("an end", ends[1], -1e15, 1e15):
        raise InputError("the first end must be below the second")
    return ends


class Between(Keys):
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


class TimesRule(Keys):
    """Multiples of the value that a built-in method's rule gives at each noise level."""

    times_rule: Annotated[list[float], many(float | Range, partial(check_positive, "it"))]


class Each(Keys):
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
                raise InputError("times_rule needs a built-in method, which has a rule")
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
    return axis([it for item in as_list(written) for it in _as_written(item)], lambda value: value)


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
