"""The values that a parameter can have in a study, beside plain numbers, flags and text."""

import math
from dataclasses import dataclass
from typing import Any

from pwmf.filters.parameters import Multiple
from pwmf.study.spec.stored import from_plain, stored_as

Settings = dict[str, Any]

stored_as("times_rule")(Multiple)


@stored_as("low high log step is_multiple")
@dataclass(frozen=True)
class Interval:
    """The values among which a search chooses."""

    low: float
    high: float
    log: bool = False
    step: int = 0
    """0 for real numbers, 1 for whole numbers, and 2 for odd ones."""
    is_multiple: bool = False
    """Whether the values are multiples of the parameter's default."""

    def value(self, number: float) -> Any:
        return Multiple(number) if self.is_multiple else number

    def __str__(self) -> str:
        return f"{value_label(self.low)} to {self.value(self.high)}"


def value_label(value: Any) -> str:
    """Write a parameter's value as a study file would."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def settings_label(settings: Settings) -> str:
    return (
        ", ".join(f"{name}={value_label(value)}" for name, value in settings.items()) or "default"
    )


def as_number(value: Any) -> Any:
    """Return the factor of a multiple, and any other value as it is."""
    return value.times_rule if isinstance(value, Multiple) else value


def interval_of(values: list[Any]) -> Interval | None:
    """Return what an axis searches, or None if it lists its values."""
    return values[0] if isinstance(values[0], Interval) else None


def with_ends(values: list[Any]) -> list[Any]:
    """Return the values of an axis, with its two ends in the place of an interval."""
    interval = interval_of(values)
    return [interval.value(interval.low), interval.value(interval.high)] if interval else values


def value_count(values: list[Any]) -> float:
    """Return how many values an axis has, which is infinite for an interval of real numbers."""
    if not (interval := interval_of(values)):
        return len(values)
    return (interval.high - interval.low) // interval.step + 1 if interval.step else math.inf


def is_ordered(values: list[Any]) -> bool:
    """Whether an axis is all numbers or all multiples, and not a list of alternatives."""
    kinds = {type(value) for value in values}
    return kinds <= {int, float} or kinds in ({Multiple}, {Interval})


def read_values(values: list[Any]) -> list[Any]:
    """Return a parameter's values from their JSON form."""
    return [
        from_plain(Interval if "low" in value else Multiple, value)
        if isinstance(value, dict)
        else value
        for value in values
    ]


def read_settings(data: Settings) -> Settings:
    return dict(zip(data, read_values(list(data.values())), strict=True))
