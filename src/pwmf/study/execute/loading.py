"""Import users' functions."""

import inspect
import sys
from collections.abc import Callable
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, NamedTuple

from pwmf.core.errors import InputError, unknown
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.spec.functions import METHOD_ARGUMENTS, UserFunction


class LoadedFunction(NamedTuple):
    call: Callable[..., Any]
    defaults: dict[str, Any]
    """If it is a method, the plain default values of its own parameters."""


class _EntryFinder:
    """Notices if other code uses a function of the user's module that the run's key leaves out."""

    def __init__(self, functions: list[UserFunction]) -> None:
        self._functions = functions

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        inside = [function for function in self._functions if function.module == name]
        spec = PathFinder.find_spec(name, path) if inside else None
        if spec is None or spec.origin != str(inside[0].path):
            return None
        origin, left_out = spec.origin, set.intersection(*(it.other_functions for it in inside))

        class Watched(ModuleType):
            def __getattribute__(self, name: str) -> Any:
                # `import *` reads __dict__. So does the standard library, for other ends.
                is_for_all = name == "__dict__" and not _is_standard(sys._getframe(1))
                if name in left_out or (is_for_all and left_out):
                    sys.audit("pwmf.whole_module", origin)
                return super().__getattribute__(name)

        class Loader(SourceFileLoader):
            def create_module(self, spec: ModuleSpec) -> ModuleType:
                return Watched(spec.name)

        spec.loader = Loader(name, origin)
        return spec


def _is_standard(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return module.partition(".")[0] in sys.stdlib_module_names


def load_functions(functions: list[UserFunction]) -> dict[str, LoadedFunction]:
    """Return all the functions that a process's runs have in their keys, by name."""
    sys.path.insert(0, functions[0].folder)
    invalidate_caches()
    sys.meta_path.insert(0, _EntryFinder(functions))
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
