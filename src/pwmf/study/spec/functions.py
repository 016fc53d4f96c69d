"""Users' own filters, named `module:function`.

They are checked and fingerprinted from their source, without being imported: they may need
packages that only the cluster's nodes have.
"""

import ast
import re
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import Module, closure, fingerprint, module_file, package_of, summarise

_DYNAMIC_LOOKUPS = {"globals", "vars", "getattr", "eval", "exec"}


def source_roots(folder: str) -> list[Path]:
    """Return the places of a user's own modules: `folder`, and what PYTHONPATH and the like add."""
    installed = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
    others = (Path(place).absolute() for place in sys.path)
    return [Path(folder), *(at for at in others if not any(map(at.is_relative_to, installed)))]


@dataclass(frozen=True)
class UserFunction:
    """A function as its files are now. Its module is looked for in `folder` first."""

    name: str
    folder: str

    @property
    def module(self) -> str:
        return self.name.partition(":")[0].removesuffix(".py")

    @property
    def function(self) -> str:
        return self.name.partition(":")[2]

    def locate(self, module: str) -> Path | None:
        """Return the file of one of the user's own modules."""
        if module.partition(".")[0] == "pwmf":
            return None
        files = (module_file(root, module) for root in source_roots(self.folder))
        return next(filter(None, files), None)

    @cached_property
    def modules(self) -> dict[str, Module]:
        """The user's modules that the function can reach, without the functions beside it."""
        path = self.locate(self.module)
        try:
            if path is None:
                return {}
            tree = _without_other_functions(ast.parse(path.read_bytes()), self.function)
            entry = summarise(tree, package_of(self.module, path))
            targets = [target for _, target in entry.imports]
            return closure([self.module.rpartition(".")[0], *targets], self.locate) | {"": entry}
        except (SyntaxError, ValueError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"cannot import {self.module!r} from {self.folder}: {cause}") from None

    @property
    def imported(self) -> set[str]:
        """The top-level names of all that the function's modules import."""
        targets = (target for module in self.modules.values() for _, target in module.imports)
        return {name.partition(".")[0] for name in (self.module, *targets)}

    @property
    def uses_pwmf(self) -> bool:
        return "pwmf" in self.imported

    def causes(self) -> dict[str, str]:
        """Return all that the function's results depend on, each with a fingerprint."""
        return {"its code": fingerprint(self.modules) if self.modules else self.module}

    def check(self, parameters: Iterable[str]) -> None:
        """Refuse what the source shows could not be called as (noisy, sigma, p, **parameters)."""
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", f"{self.module}:{self.function}".replace("-", "_")):
            raise InputError("a function of your own is named as module:function")
        path = self.locate(self.module)
        if not self.modules or path is None:
            if self.module.split(".")[0] not in sys.modules and not find_spec(
                self.module.split(".")[0]
            ):
                raise InputError(
                    f"cannot import {self.module!r}: it is not in {self.folder}, nor installed"
                )
            return
        tree = ast.parse(path.read_bytes())
        plain = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
        others = _names(node for node in tree.body if plain.get(self.function) is not node)
        if self.function not in plain:
            if not others & {self.function, "*", "__getattr__", *_DYNAMIC_LOOKUPS}:
                raise InputError(unknown(f"function of {self.module}", self.function, plain))
        elif not plain[self.function].decorator_list and not _is_rebound(tree, self.function):
            _check_arguments(plain[self.function].args, list(parameters))


def _check_arguments(arguments: ast.arguments, given: list[str]) -> None:
    positional = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
    valid = [*positional[3:], *(each.arg for each in arguments.kwonlyargs)]
    for name in given:
        if name not in valid and (not arguments.kwarg or name in positional):
            raise InputError(unknown("parameter", name, valid))
    required = positional[3 : len(positional) - len(arguments.defaults)]
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    required += [each.arg for each, default in keywords if default is None]
    faults = [f"{name!r} is not given" for name in required if name not in given]
    faults += ["it takes too few arguments"] * (len(positional) < 3 and not arguments.vararg)
    if faults:
        raise InputError(f"must be callable as (noisy, sigma, p, **parameters): {faults[0]}")


def _is_rebound(tree: ast.Module, name: str) -> bool:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return any(node.id == name and isinstance(node.ctx, ast.Store) for node in names)


def _names(statements: Iterable[ast.AST]) -> set[str]:
    """Every identifier that the statements define, import or use."""
    nodes = (node for statement in statements for node in ast.walk(statement))
    keys = ("id", "attr", "name", "asname")
    return {getattr(node, key) for node in nodes for key in keys if hasattr(node, key)}


def _without_other_functions(tree: ast.Module, name: str) -> ast.Module:
    """Drop top-level functions that this one cannot reach, so that editing them reruns nothing."""
    kept: list[ast.stmt] = []
    while True:
        used = {name, "__getattr__"} | _names(kept)
        reached = [
            node
            for node in tree.body
            if not isinstance(node, ast.FunctionDef) or node.decorator_list or node.name in used
        ]
        if used & _DYNAMIC_LOOKUPS or len(reached) == len(kept):
            return tree if used & _DYNAMIC_LOOKUPS else ast.Module(kept, [])
        kept = reached
