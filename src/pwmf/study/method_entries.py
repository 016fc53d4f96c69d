"""The `methods` of a study file, each of which becomes one series, or two if also run blind."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pwmf.checks import check_flag, check_integer, check_positive
from pwmf.errors import InputError, unknown
from pwmf.filters.registry import get_method
from pwmf.study.axes import MAX_AXIS_VALUES, as_list, at, axis, check_keys
from pwmf.study.code_keys import code_key
from pwmf.study.functions import check_call, load_function
from pwmf.study.model import Case, Multiple, Series, Variant, is_ordered, value_label
from pwmf.study.settings import overrides
from pwmf.study.yaml_text import meaning, typed

_OWN_KEYS = ("name", "label", "blind", "seeds")
_TIMES_RULE = "times_rule"


def seed_list(value: Any) -> tuple[int, ...]:
    """A number n stands for the repetitions 0 to n - 1; a list or a range names them."""
    if isinstance(value, list | dict):
        return tuple(axis(value, lambda seed: check_integer("a seed", typed(seed), 0, 2**31)))
    return tuple(range(check_integer("the number of seeds", typed(value), 1, MAX_AXIS_VALUES)))


@dataclass(frozen=True)
class MethodEntry:
    """One item of `methods`, checked but not yet multiplied out."""

    method: str
    label: str | None
    axes: dict[str, list[Any]]
    blind: list[bool]
    seeds: tuple[int, ...]
    folder: str | None

    @classmethod
    def of(cls, written: Any, folder: Path, seeds: tuple[int, ...]) -> "MethodEntry":
        entry = {"name": written} if isinstance(written, str) else written
        if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
            raise InputError("each item needs one name, as in `- name: pwmf`")
        name = str(entry["name"])
        given = {str(key): value for key, value in entry.items() if key not in _OWN_KEYS}
        home = str(folder) if ":" in name else None
        method = None if home else get_method(name)
        with at(name):
            if method:
                for key in given.keys() - method.parameters.keys():
                    raise InputError(unknown("parameter", key, [*method.parameters, *_OWN_KEYS]))
            else:
                check_call(load_function(name, home), given)
            axes = {}
            for key, value in given.items():
                with at(key):
                    check = partial(method.parameters[key].check, key) if method else None
                    axes[key] = _parameter_axis(value, check)
            with at("blind"):
                blind = axis(entry.get("blind", False), lambda x: check_flag("it", typed(x)))
            with at("seeds"):
                seeds = seed_list(entry["seeds"]) if "seeds" in entry else seeds
            label = entry.get("label", "")
            if not isinstance(label, str):
                raise InputError("label: must be one piece of text")
        return cls(name, None if meaning(label) is None else str(label), axes, blind, seeds, home)

    def run_count(self, cases: int) -> int:
        return cases * len(self.seeds) * len(self.blind) * math.prod(map(len, self.axes.values()))

    def description(self) -> dict[str, Any]:
        axes = {
            name: [{_TIMES_RULE: x.factor} if isinstance(x, Multiple) else x for x in values]
            for name, values in self.axes.items()
        }
        label = {"label": self.label} if self.label else {}
        return {"name": self.method, **label, "blind": self.blind, "seeds": [*self.seeds], **axes}

    def series(self, label: str, cases: list[Case], scores: tuple[str, ...]) -> list[Series]:
        """Multiply the entry out, on the cases that its method is meant for."""
        if self.folder is None:
            method = get_method(self.method)
            suitable = [case for case in cases if method.is_meant_for(case.sigma, case.p)]
            if not suitable:
                method.check_noise(cases[0].sigma, cases[0].p)
            cases = suitable
        found = []
        swept = {name: values for name, values in self.axes.items() if len(values) > 1}
        for blind in self.blind:
            code = code_key(self.method, scores, blind, self.folder)
            plain = Variant(self.method, code, blind=blind, folder=self.folder)
            choices = itertools.product(*self.axes.values())
            variants = tuple(_with(plain, dict(zip(self.axes, c, strict=True))) for c in choices)
            baseline = plain if len(variants) > 1 and self.folder is None else None
            found.append(
                Series(label + ", blind" * blind, variants, (*cases,), self.seeds, baseline, swept)
            )
        if self.folder is None:
            # Some parameters limit each other, and the rule's values change with the noise.
            for sigma, p in {(case.sigma, case.p) for case in cases}:
                for variant in found[0].variants:
                    method.resolve(sigma, p, overrides(variant, sigma, p))
        return found

    def notices(self, label: str, cases: list[Case]) -> Iterator[str]:
        """Say where the entry does less than it seems to."""
        if self.folder is not None:
            return
        method, levels = get_method(self.method), {(case.sigma, case.p) for case in cases}
        suitable = [level for level in levels if method.is_meant_for(*level)]
        if skipped := len(levels) - len(suitable):
            yield f"{label} is left out at {skipped} noise level(s) that it is not meant for."
        for name, values in self.axes.items():
            if any(isinstance(value, Multiple) for value in values):
                fixed = sum(method.rule(*level)[name] in (0, math.inf) for level in suitable)
                if fixed:
                    yield (
                        f"For {label}, the rule's {name} is 0 or inf at {fixed} noise level(s), "
                        "where multiples of it change nothing."
                    )


def distinct_labels(entries: list[MethodEntry]) -> list[str]:
    """Name each entry by its label or method, and by its parameters where that is not enough."""

    def name(entry: MethodEntry, detailed: bool) -> str:
        details = [
            f"{key}={value_label(values[0])}"
            if len(values) == 1 and not isinstance(values[0], Multiple)
            else key
            for key, values in entry.axes.items()
        ]
        described = f"{entry.method} ({', '.join(details)})" if details else entry.method
        return entry.label or (described if detailed else entry.method)

    def clash(labels: list[str], index: int) -> list[int]:
        return [
            other
            for other, entry in enumerate(entries)
            if labels[other] == labels[index] and set(entry.blind) & set(entries[index].blind)
        ]

    short = [name(entry, False) for entry in entries]
    long = [name(entry, len(clash(short, n)) > 1) for n, entry in enumerate(entries)]
    places = [clash(long, n).index(n) for n in range(len(entries))]
    return [f"{label} #{n + 1}" if n else label for label, n in zip(long, places, strict=True)]


def _parameter_axis(written: Any, check: Callable[[Any], Any] | None) -> list[Any]:
    values: list[Any] = []
    for item in as_list(written):
        if isinstance(item, dict) and not item.keys() & {"from", "to"}:
            check_keys(item, (_TIMES_RULE, "from", "to"), (_TIMES_RULE,))
            if check is None:
                raise InputError(f"{_TIMES_RULE} needs a built-in method, which has a rule")
            values += axis(item[_TIMES_RULE], _multiple)
        else:
            values += axis([item], (lambda x: check(typed(x))) if check else meaning)
    values = axis(values, lambda value: value)
    return sorted(values) if is_ordered(values) else values


def _multiple(factor: Any) -> Multiple:
    return Multiple(check_positive(_TIMES_RULE, typed(factor)))


def _with(plain: Variant, chosen: dict[str, Any]) -> Variant:
    multiples = {name: x.factor for name, x in chosen.items() if isinstance(x, Multiple)}
    settings = {name: x for name, x in chosen.items() if name not in multiples}
    return replace(plain, settings=settings, multiples=multiples)
