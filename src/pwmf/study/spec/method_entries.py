"""The `methods` of a study file."""

import math
import re
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, PlainValidator

from pwmf.core.checks import check_positive
from pwmf.core.errors import InputError, error_context, unknown
from pwmf.core.threads import MAX_THREADS
from pwmf.filters.parameters import Multiple
from pwmf.filters.registry import METHOD_NAMES, get_method
from pwmf.study.spec.axes import (
    SEEDS,
    Names,
    StrictModel,
    flag,
    is_ablated,
    many,
    method_values,
    one,
    text,
    whole,
)
from pwmf.study.spec.denoisers import BuiltInDenoiser, Denoiser, FunctionDenoiser, ProgramDenoiser
from pwmf.study.spec.functions import METHOD_ARGUMENTS, UserFunction
from pwmf.study.spec.model import Case
from pwmf.study.spec.programs import Program, split_command
from pwmf.study.spec.values import (
    Interval,
    interval_of,
    settings_label,
    value_count,
    value_label,
    with_ends,
)
from pwmf.study.spec.yaml_text import meaning

# The `resources` of a method: what each of its jobs asks a cluster for.


def _partition(value: Any) -> str | None:
    if value is not None and not re.fullmatch(r"[\w.,-]+", text(value)):
        raise InputError(f"{value!r} is not the name of a partition")
    return value and str(value)


class Resources(StrictModel):
    """What each job of a method asks for. A key that is left out keeps its default."""

    mem_mb: Annotated[int | None, one(int | None, whole(1))] = None
    """The memory, in megabytes. By default it is 1,000, plus 300 bytes for each value of the
    largest image."""
    runtime: Annotated[int | None, one(int | None, whole(1))] = None
    """The time limit, in minutes. Batches are sized to take at most a quarter of it. By default it
    is ten minutes, plus ten times the expected time."""
    threads: Annotated[int | None, one(int | None, whole(1, MAX_THREADS))] = None
    """The number of processor cores. By default it is 1."""
    gpu: Annotated[int | None, one(int | None, whole(0, 1000))] = None
    """The number of GPUs."""
    partition: Annotated[str | None, PlainValidator(_partition, str)] = None
    """The Slurm partition to submit to."""


# The entries.


def _label(value: Any) -> str | None:
    return None if meaning(value) in (None, "") else text(value)


def _resources(value: Any) -> dict[str, Any]:
    return {} if value is None else Resources.parse(value).model_dump(exclude_none=True)


def _format(value: Any) -> str:
    if value not in ("tif", "png", "npy"):
        raise InputError(unknown("format", value, ("tif", "png", "npy")))
    return value


class MethodEntry(StrictModel):
    """One item of `methods`. Text alone stands for its `name`.

    Any other key is a parameter of the method: one value, a range, {times_rule: ...}, or a list of
    those. A parameter that is given as {between: ...} is searched, and one that is given as
    {each: ...} makes an ablation.
    """

    model_config = ConfigDict(extra="allow")

    name: str
    """A built-in method, or `module:function` for one of your own."""
    label: Annotated[str | None, PlainValidator(_label, json_schema_input_type=str)] = None
    """What the results call this entry."""
    blind: Annotated[list[bool], many(bool, flag)] = False  # type: ignore[assignment]
    """Whether sigma and p are estimated from each noisy image, and not given."""
    seeds: Annotated[list[int] | None, SEEDS] = None
    """The seeds of this method, in place of the study's."""
    depends: Names = Field([])
    """For a method of your own, the files that a rule of yours makes for it, and those that it
    reads without Python, as through a C library: names, folders or globs."""
    resources: Annotated[Any, PlainValidator(_resources, Resources)] = None
    """What each of its jobs asks a cluster for."""

    @property
    def is_users(self) -> bool:
        return ":" in self.name

    @cached_property
    def parameters(self) -> dict[str, list[Any]]:
        """Each parameter's values."""
        known = None if self.is_users else get_method(self.name).parameters
        found = {}
        for key, written in (self.model_extra or {}).items():
            if known is not None and key not in known:
                raise InputError(unknown("parameter", key, [*known, *type(self).model_fields]))
            with error_context(key):
                check = None if known is None else partial(known[key].check, "it")
                found[str(key)] = method_values(written, check)
        return found

    @property
    def ablated(self) -> list[str]:
        """The parameters whose values are all reported."""
        return [
            str(key) for key, written in (self.model_extra or {}).items() if is_ablated(written)
        ]

    @property
    def row_count(self) -> int:
        return math.prod(len(self.parameters[name]) for name in self.ablated)

    def rows(self) -> Iterator["MethodEntry"]:
        """Yield an entry for each combination of the ablated values, or else just this one.

        A row's label names its values, apart from those that are the defaults.
        """
        for values in product(*(self.parameters[name] for name in self.ablated)):
            row, fixed = self.model_copy(), dict(zip(self.ablated, values, strict=True))
            vars(row)["parameters"] = self.parameters | {
                key: [value] for key, value in fixed.items()
            }
            if fixed:
                named = {key: value for key, value in fixed.items() if value != Multiple(1)}
                row.label = (self.label or self.name) + f" ({settings_label(named)})" * bool(named)
            yield row

    @property
    def is_searched(self) -> bool:
        return any(map(interval_of, self.parameters.values()))

    def setting_count(self, trials: int) -> int:
        """Return the number of its settings at one noise level. A search tries none twice."""
        sizes = map(value_count, self.parameters.values())
        return int(min(math.prod(sizes), trials if self.is_searched else math.inf))

    def description(self, seeds: list[int]) -> dict[str, Any]:
        own = self.model_dump(include={"name", "label", "command", "format"}, exclude_none=True)
        own |= {key: getattr(self, key) for key in ("depends", "resources") if getattr(self, key)}
        ablated = {name: {"each": self.parameters[name]} for name in self.ablated}
        return own | {"blind": self.blind, "seeds": self.seeds or seeds} | self.parameters | ablated

    def denoiser(self, folder: str, cases: list[Case]) -> Denoiser:
        """Return its method, without a version."""
        if self.is_users:
            UserFunction(self.name, folder).check(METHOD_ARGUMENTS, self.parameters)
            return FunctionDenoiser(
                self.name, resources=self.resources, depends=self.depends, folder=folder
            )
        if self.depends:
            raise InputError("depends: is for a method of your own")
        return BuiltInDenoiser(self.name, resources=self.resources)

    def notices(self, label: str, cases: list[Case]) -> Iterator[str]:
        """Say where the entry does less than it seems to."""
        if self.is_users:
            return
        method = get_method(self.name)
        levels = {case.noise[:2] for case in cases if case.noise.is_stated}
        suitable = [level for level in levels if method.is_meant_for(*level)]
        if skipped := len(levels) - len(suitable):
            yield f"{label} is left out at {skipped} noise level(s) that it is not meant for."
        for name, values in self.parameters.items():
            if any(isinstance(value, Multiple) for value in with_ends(values)):
                fixed = sum(method.defaults(*level)[name] in (0, math.inf) for level in suitable)
                if fixed:
                    yield (
                        f"For {label}, the default {name} is 0 or inf at {fixed} noise level(s), "
                        "where multiples of it change nothing."
                    )


class ProgramEntry(MethodEntry):
    """An item of `methods` that runs an outside program. Any other key is one of its parameters."""

    name: str = ""
    """What the column `method` calls it. By default that is its label, or else its program."""
    command: Annotated[Any, PlainValidator(split_command, str | list[str])]
    """The program and its arguments, with {noisy}, {restored}, {sigma}, {p} and any parameter."""
    format: Annotated[Any, PlainValidator(_format, Literal["tif", "png", "npy"])] = "tif"
    """The format of both images. tif and npy hold float32 on 0-255. png holds 8 bits, so it needs
    a study with `clip: true` and `round: true`."""
    timeout: Annotated[float | None, one(float | None, partial(check_positive, "it"))] = None
    """The seconds after which the program, and all that it started, is stopped. The run then
    counts as failed."""

    @property
    def is_users(self) -> bool:
        return True

    def denoiser(self, folder: str, cases: list[Case]) -> Denoiser:
        if self.format == "png" and not all(case.noise.clip and case.noise.round for case in cases):
            raise InputError(
                "format: png holds whole numbers from 0 to 255, and all methods must see the same "
                "pixels; give the study `clip: true` and `round: true`, or use tif or npy"
            )
        program = Program(self.command, folder)
        program.check(list(self.parameters), list(type(self).model_fields))
        own = self.model_dump(include={"name", "depends", "format", "timeout", "resources"})
        return ProgramDenoiser(**own, folder=folder, command=self.command)


def _is_parameter(function: UserFunction, key: str, value: Any) -> bool:
    if key == "resources":
        return not isinstance(value, dict) or bool(value.keys() & {"from", "to", "between", "each"})
    if key == "depends":
        values = value if isinstance(value, list) else [value]
        return function.takes(key) or not all(isinstance(meaning(item), str) for item in values)
    return False


def method_entry(written: Any, folder: Path) -> MethodEntry:
    """Check an item of `methods`, and the values of its parameters."""
    entry = {"name": written} if isinstance(written, str) else written
    name = entry.get("name", "") if isinstance(entry, dict) else None
    if not isinstance(name, str) or not (name or "command" in entry):
        raise InputError("each item needs one name, as in `- name: pwmf`, or a command")
    is_program = "command" in entry and ":" not in name
    if is_program and name in METHOD_NAMES:
        raise InputError(f"{name} is built in, and takes no command; give the program a label")
    if not is_program and ":" not in name:
        get_method(str(name))
    with error_context(name or entry.get("label") or "a program"):
        # A function may have a parameter that is named like one of the entry's own keys.
        function = UserFunction(name, str(folder)) if ":" in name else None
        own = {
            key: value
            for key, value in entry.items()
            if function and _is_parameter(function, key, value)
        }
        rest = {key: value for key, value in entry.items() if key not in own}
        checked = (ProgramEntry if is_program else MethodEntry).parse(rest)
        checked.__pydantic_extra__ = (checked.model_extra or {}) | own
        if isinstance(checked, ProgramEntry):
            checked.name = checked.name or checked.label or Path(checked.command[0]).name
        _ = checked.parameters
    return checked


def distinct_labels(entries: list[MethodEntry]) -> list[str]:
    """Name each entry by its label or method, and by its parameters where that is not enough."""

    def name(entry: MethodEntry, detailed: bool) -> str:
        details = [
            f"{key}={value_label(values[0])}"
            if len(values) == 1 and not isinstance(values[0], Multiple | Interval)
            else key
            for key, values in entry.parameters.items()
        ]
        described = f"{entry.name} ({', '.join(details)})" if details else entry.name
        return entry.label or (described if detailed else entry.name)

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
