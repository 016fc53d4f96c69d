"""Users' own filters, named `module:function`."""

import ast
import inspect
import re
import sys
import sysconfig
import tokenize
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module, invalidate_caches
from itertools import product, takewhile
from pathlib import Path
from typing import Any

from pwmf.errors import InputError, unknown
from pwmf.study.model import digest

_PLAIN = (bool, int, float, str)
_DYNAMIC_LOOKUP = re.compile(r"\b(globals|vars|getattr|eval|exec)\(")


@cache
def load_function(name: str, folder: str) -> Callable[..., Any]:
    """Import `module:function`, looking in `folder` before the installed packages."""
    module_name, _, function_name = name.partition(":")
    sys.path.insert(0, folder)
    invalidate_caches()
    # Bytecode is trusted by size and second, so a quick edit could run as its old self.
    sys.dont_write_bytecode = True
    try:
        module = import_module(module_name.removesuffix(".py"))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"cannot import {module_name!r} from {folder}: {cause}") from None
    beside = Path(folder, f"{module_name}.py")
    if beside.is_file() and Path(getattr(module, "__file__", "")) != beside:
        raise InputError(f"{beside} has the name of a module that is in use already; rename it")
    function = getattr(module, function_name, None)
    if not callable(function):
        names = (name for name, _ in inspect.getmembers(module, inspect.isfunction))
        raise InputError(unknown(f"function of {module_name}", function_name, names))
    return function


def check_call(function: Callable[..., Any], names: Iterable[str]) -> None:
    """Refuse parameters that function(noisy, sigma, p, **parameters) would not take."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled, and silent about its arguments
        return
    parameters = list(signature.parameters.values())
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        for name in names:
            if name not in signature.parameters:
                raise InputError(unknown("parameter", name, list(signature.parameters)[3:]))
    try:
        signature.bind("noisy", "sigma", "p", **dict.fromkeys(names))
    except TypeError as error:
        raise InputError(f"must be callable as (noisy, sigma, p, **parameters): {error}") from None


@cache
def defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the plain default values of the function's own parameters."""
    with suppress(ValueError):
        parameters = list(inspect.signature(function).parameters.values())[3:]
        return {each.name: each.default for each in parameters if isinstance(each.default, _PLAIN)}
    return {}


def function_sources(name: str, folder: str) -> list[str]:
    """Return the source that a loaded function runs, and that of the user's modules it imports."""
    module_name, _, function_name = name.partition(":")
    module = sys.modules[module_name.removesuffix(".py")]
    path = Path(getattr(module, "__file__", None) or "")
    if path.suffix != ".py":
        return [digest(getattr(module, "__version__", None))]
    installed = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
    roots = [Path(at) for at in sys.path if not any(map(Path(at).is_relative_to, installed))]
    sources = {path: _without_other_functions(_read(path), function_name)}
    pending = [path]
    defined_in = getattr(inspect.getmodule(load_function(name, folder)), "__file__", None)
    if defined_in and defined_in.endswith(".py") and Path(defined_in) != path:
        pending.append(Path(defined_in))
        sources[pending[-1]] = _read(pending[-1])
    while pending:
        for imported in _imported_files(pending.pop(), roots):
            if imported not in sources:
                sources[imported] = _read(imported)
                pending.append(imported)
    return list(sources.values())


def _read(path: Path) -> str:
    with tokenize.open(path) as file:
        return file.read()


def _imported_files(path: Path, roots: list[Path]) -> list[Path]:
    """This package is left out: the code keys follow it by themselves."""
    found = []
    for node in ast.walk(ast.parse(_read(path))):
        if isinstance(node, ast.Import):
            places, modules = roots, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            places = [path.parents[node.level - 1]] if node.level else roots
            modules = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for stem, module in product(places, modules):
            for part in takewhile("pwmf".__ne__, filter(None, module.split("."))):
                stem /= part
                found += [stem.with_suffix(".py"), stem / "__init__.py"]
    return [file for file in found if file.is_file()]


def _without_other_functions(source: str, name: str) -> str:
    """Drop top-level functions that this one cannot reach, so editing them reruns nothing."""
    if _DYNAMIC_LOOKUP.search(source):
        return source
    lines = source.split("\n")
    spans = {
        node.name: range(node.lineno - 1, node.end_lineno or node.lineno)
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef) and not node.decorator_list and node.name != name
    }
    while True:
        dropped = {number for span in spans.values() for number in span}
        kept = "\n".join(line for n, line in enumerate(lines) if n not in dropped and line.strip())
        used = spans.keys() & set(re.findall(r"\w+", kept))
        if not used:
            return kept
        spans = {other: span for other, span in spans.items() if other not in used}
