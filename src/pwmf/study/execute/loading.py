"""Import users' functions."""

import inspect
import sys
from collections.abc import Callable
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, NamedTuple

from pwmf.core.errors import InputError, unknown
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.spec.functions import METHOD_ARGUMENTS, UserFunction


class LoadedFunction(NamedTuple):
    call: Callable[..., Any]
    defaults: dict[str, Any]
    """If it is a method, the plain default values of its own parameters."""


def load_functions(functions: list[UserFunction]) -> dict[str, LoadedFunction]:
    """Return all the functions that a process's runs have in their keys, by name."""
    sys.path.insert(0, functions[0].folder)
    invalidate_caches()
    return {function.name: _load(function) for function in functions}


def _load(named: UserFunction) -> LoadedFunction:
    observer.seed_generators(0)  # a network may draw its first weights when it is imported
    module, own = import_module(named.module), named.path
    if own and Path(getattr(module, "__file__", None) or "") != own:
        raise InputError(f"{own} has the name of a module that is in use already; rename it")
    function = getattr(module, named.function, None)
    if not callable(function):
        names = (each for each, _ in inspect.getmembers(module, inspect.isfunction))
        raise InputError(unknown(f"function of {named.module}", named.function, names))
    try:
        parameters = list(inspect.signature(function).parameters.values())[len(METHOD_ARGUMENTS) :]
    except ValueError:  # compiled, and silent about its arguments
        parameters = []
    plain = (each for each in parameters if isinstance(each.default, bool | int | float | str))
    return LoadedFunction(function, {each.name: each.default for each in plain})
