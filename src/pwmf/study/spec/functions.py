"""Users' own filters, named `module:function`.

They are checked and fingerprinted from their source, without being imported: they may need
packages that only the cluster's nodes have.
"""

import ast
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import (
    Module,
    checksum,
    closure,
    fingerprint,
    module_file,
    package_of,
    summarise,
)
from pwmf.study.spec.packages import ABSENT, Package, added_folders

_CALLED_AS = "must be callable as (noisy, sigma, p, **parameters)"
_DYNAMIC_LOOKUPS = {"globals", "locals", "vars", "getattr", "eval", "exec", "modules"}


@dataclass(frozen=True)
class UserFunction:
    """A function as its files are now. Its module is looked for in `folder` first."""

    name: str
    folder: str
    added: list[str] = field(default_factory=list, compare=False)
    """The folders that its modules put on sys.path, once `modules` has been read."""
    _packages: dict[str, Package] = field(default_factory=dict, compare=False)

    @property
    def module(self) -> str:
        return self.name.partition(":")[0].removesuffix(".py")

    @property
    def function(self) -> str:
        return self.name.partition(":")[2]

    def package(self, module: str) -> Package:
        top = module.partition(".")[0]
        if top not in self._packages:
            self._packages[top] = Package.find(top, [self.folder, *self.added])
        return self._packages[top]

    def locate(self, module: str) -> Path | None:
        """Return the file of one of the user's own modules, as opposed to an installed one."""
        if not module or module.partition(".")[0] == "pwmf" or self.package(module).is_installed:
            return None
        files = (module_file(place.parent, module) for place in self.package(module).places)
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
            # A module that is imported by a computed name could be any of those beside it.
            if _names(tree.body) & {"import_module", "__import__"}:
                start = f"{package_of(self.module, path)}.".lstrip(".")
                targets += [start + file.stem for file in sorted(path.parent.glob("*.py"))]
            while True:
                found = closure([self.module.rpartition(".")[0], *targets], self.locate)
                sources = filter(None, [path, *map(self.locate, found)])
                added = (place for it in sources for place in added_folders(it, self.folder))
                if not (new := [it for it in dict.fromkeys(added) if it not in self.added]):
                    return found | {"": entry}
                self.added.extend(new)
                self._packages.clear()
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
        own = {"its code": fingerprint(self.modules) if self.modules else self.module}
        installed: dict[str, str] = {}
        for name in sorted(self.imported - {"pwmf", *sys.stdlib_module_names}):
            package = self.package(name)
            if package.is_installed:
                versions = package.versions(read_files=package is self.package(self.module))
                installed = versions | installed | {name: versions[name]}
            elif not package.places:
                installed[name] = ABSENT
        own |= {f"the library {path.name}": checksum(path) for path in self._compiled()}
        return own | {f"the package {name}": version for name, version in installed.items()}

    def files(self) -> list[Path]:
        """Return the files that a job watches. An upgrade rewrites a package's __init__.py too."""
        sources = [self.locate(name or self.module) for name in self.modules]
        tops = (
            module_file(at.parent, name)
            for name in self.imported
            for at in self.package(name).places
        )
        return [*filter(None, [*sources, *tops]), *self._compiled()]

    def _compiled(self) -> list[Path]:
        own = (
            it for it in map(self.package, sorted(self.imported - {"pwmf"})) if not it.is_installed
        )
        places = (place for package in own for place in package.places)
        return [
            file
            for at in places
            for file in (at, *sorted(at.rglob("*.so")))
            if file.suffix == ".so"
        ]

    def takes(self, parameter: str) -> bool:
        """Whether the source shows a parameter of this name."""
        path = self.locate(self.module) if self.modules else None
        body = ast.parse(path.read_bytes()).body if path else []
        found = (it for it in body if isinstance(it, ast.FunctionDef) and it.name == self.function)
        return any(a.arg == parameter for it in found for a in (*it.args.args, *it.args.kwonlyargs))

    def check(self, parameters: Iterable[str]) -> None:
        """Refuse what the source shows could not be called as (noisy, sigma, p, **parameters)."""
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", f"{self.module}:{self.function}".replace("-", "_")):
            raise InputError("a function of your own is named as module:function")
        path = self.locate(self.module)
        if not self.modules or path is None:
            if not self.package(self.module).places:
                raise InputError(
                    f"cannot import {self.module!r}: it is neither in {self.folder} nor installed"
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
    if len(positional) < 3 and not arguments.vararg:
        raise InputError(f"{_CALLED_AS}: it takes too few arguments, ({', '.join(positional)})")
    valid = [*positional[3:], *(each.arg for each in arguments.kwonlyargs)]
    for name in given:
        is_taken = name in positional[len(arguments.posonlyargs) :]
        if name not in valid and (not arguments.kwarg or is_taken):
            raise InputError(unknown("parameter", name, valid))
    required = positional[3 : len(positional) - len(arguments.defaults)]
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    required += [each.arg for each, default in keywords if default is None]
    if missing := [name for name in required if name not in given]:
        raise InputError(f"{_CALLED_AS}: {missing[0]!r} is not given")


def _is_rebound(tree: ast.Module, name: str) -> bool:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    definitions = [
        it for it in ast.walk(tree) if isinstance(it, ast.FunctionDef) and it.name == name
    ]
    return len(definitions) > 1 or any(
        it.id == name and isinstance(it.ctx, ast.Store) for it in names
    )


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
