"""Users' own methods, scores and noise models, named `module:function`.

They are checked from their source, without being imported: they may need packages that only the
cluster's nodes have. What else they load and read is observed when they run.
"""

import ast
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import (
    Module,
    as_imported,
    checksum,
    digest,
    module_file,
    package_of,
    summarise,
)

# Installed packages and their versions, found without importing them.


ABSENT = "absent"
"""Stands for the version of a package that this machine lacks."""


@dataclass(frozen=True)
class Package:
    """What a top-level name in an import leads to."""

    name: str
    places: tuple[Path, ...]
    """Its file, or its folders."""

    @classmethod
    def find(cls, name: str, folders: list[str]) -> "Package":
        """Look in `folders` first, as a job will. Nothing is found for the standard library."""
        spec = PathFinder.find_spec(name, folders)
        if not (spec and spec.origin) and name not in sys.stdlib_module_names:
            with suppress(ValueError):
                spec = PathFinder.find_spec(name, [*folders, *sys.path]) or find_spec(name)
        places: list = spec.submodule_search_locations or [spec.origin or ""] if spec else []
        return cls(name, tuple(Path(place).absolute() for place in places if place))

    @cached_property
    def distributions(self) -> list[metadata.Distribution]:
        """Those that have put files under this name. An editable install puts none."""
        sites = dict.fromkeys(place.parent for place in self.places if place.parent.is_dir())
        owners = (_owners(site, site.stat().st_mtime_ns) for site in sites)
        return [owner for by_name in owners for owner in by_name.get(self.name, ())]

    @cached_property
    def is_installed(self) -> bool:
        shared = any(at.parent.name in ("site-packages", "dist-packages") for at in self.places)
        return shared or bool(self.distributions)

    def files(self) -> list[Path]:
        found = (file for place in self.places for file in (place, *place.rglob("*")))
        return sorted(path for path in found if path.is_file() and "__pycache__" not in path.parts)

    def versions(self, *, read_files: bool) -> dict[str, str]:
        """Return its version with a hash of its files, and the versions of all that it requires.

        Without `read_files`, the hashes that were recorded when it was installed are trusted.
        """
        if read_files:
            content: list = [checksum(file) for file in self.files()]
        elif self.distributions:
            lines = "\n".join(
                distribution.read_text("RECORD") or "" for distribution in self.distributions
            )
            content = sorted(re.findall(rf"^{re.escape(self.name)}[/.].*sha256=.*", lines, re.M))
        else:
            content = [file.stat().st_size for file in self.files()]
        version = "+".join(
            [*sorted(distribution.version for distribution in self.distributions), digest(content)]
        )
        return dict(required_versions(self.distributions)) | {self.name: version}


@cache
def _owners(site: Path, changed: int) -> dict[str, list[metadata.Distribution]]:
    """Return the distributions that have put files under each top-level name of a folder."""
    found = defaultdict(list)
    for distribution in metadata.distributions(path=[str(site)]):
        for name in set(
            re.findall(r'^"?([^/.,\n]+)[/.]', distribution.read_text("RECORD") or "", re.M)
        ):
            found[name].append(distribution)
    return found


def required_versions(distributions: list[metadata.Distribution]) -> Iterator[tuple[str, str]]:
    pending, seen = list(distributions), {"pwmf"}
    while pending:
        for line in pending.pop().requires or ():
            name = re.split(r"[^\w.-]", line)[0].lower()
            if name not in seen and not re.search(r"\bextra\s*==", line):
                seen.add(name)
                with suppress(metadata.PackageNotFoundError):
                    pending.append(metadata.distribution(name))
                    yield name, pending[-1].version


# A user's function.


METHOD_ARGUMENTS = ("noisy", "sigma", "p")
SCORE_ARGUMENTS = ("clean", "restored")
NOISE_ARGUMENTS = ("clean", "rng")

_LOOKUPS_BY_TEXT = {"globals", "locals", "vars", "eval", "exec"}
"""With these, and with sys.modules, code can reach a name that its source does not show."""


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

    @cached_property
    def package(self) -> Package:
        return Package.find(self.module.partition(".")[0], [self.folder])

    @cached_property
    def path(self) -> Path | None:
        """The file of its module, if that is the user's own source and not an installed package."""
        if self.package.name == "pwmf" or self.package.is_installed:
            return None
        files = (module_file(place.parent, self.module) for place in self.package.places)
        return next(filter(None, files), None)

    @cached_property
    def _parsed(self) -> ast.Module | None:
        """None stands for a module that is too deeply nested to be parsed."""
        try:
            summarise(tree := ast.parse(self.path.read_bytes() if self.path else ""), "")
        except (RecursionError, MemoryError):
            return None
        except (SyntaxError, ValueError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"cannot import {self.module!r} from {self.folder}: {cause}") from None
        return tree

    @property
    def tree(self) -> ast.Module:
        return self._parsed or ast.Module([], [])

    @property
    def reached(self) -> ast.Module:
        """Its module as it is imported, without the functions beside it that it does not use."""
        return _without_other_functions(as_imported(self.tree), self.function)

    @cached_property
    def code(self) -> Module:
        return summarise(self.reached, package_of(self.module, self.path or Path()))

    def fingerprints(self) -> dict[str, str]:
        """Return what is known of the function without running it, each with a fingerprint."""
        if self.path:
            return {"its code": digest(self.code) if self._parsed else checksum(self.path)}
        versions = self.package.versions(read_files=True) if self.package.is_installed else {}
        return {"its code": self.module} | {
            f"the package {n}": version for n, version in versions.items()
        }

    @property
    def _signatures(self) -> list[ast.arguments]:
        defined = (node for node in self.tree.body if isinstance(node, ast.FunctionDef))
        return [node.args for node in defined if node.name == self.function]

    def takes(self, parameter: str) -> bool:
        """Whether the source shows a parameter of this name."""
        return any(
            a.arg == parameter
            for arguments in self._signatures
            for a in (*arguments.args, *arguments.kwonlyargs)
        )

    def has_default(self, parameter: str) -> bool:
        """Whether the source shows that a call may leave this parameter out."""
        return any(parameter not in _required(arguments) for arguments in self._signatures[-1:])

    def check(self, leading: tuple[str, ...], parameters: Iterable[str] = ()) -> None:
        """Refuse what the source shows could not be called with these arguments."""
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", f"{self.module}:{self.function}".replace("-", "_")):
            raise InputError("a function of your own is named as module:function")
        if self.path is None or self._parsed is None:
            if not self.package.places:
                raise InputError(
                    f"cannot import {self.module!r}: it is neither in {self.folder} nor installed"
                )
            return
        tree = self.tree
        plain = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
        others = names_in(node for node in tree.body if plain.get(self.function) is not node)
        if self.function not in plain:
            if not others & {self.function, "*", "__getattr__", "modules", *_LOOKUPS_BY_TEXT}:
                raise InputError(unknown(f"function of {self.module}", self.function, plain))
        elif not plain[self.function].decorator_list and not _is_rebound(tree, self.function):
            _check_arguments(plain[self.function].args, leading, list(parameters))


def _check_arguments(arguments: ast.arguments, leading: tuple[str, ...], given: list[str]) -> None:
    shape = ", ".join(leading if leading == SCORE_ARGUMENTS else (*leading, "**parameters"))
    called_as = f"must be callable as ({shape})"
    positional = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    if len(positional) < len(leading) and not arguments.vararg:
        raise InputError(f"{called_as}: it takes too few arguments, ({', '.join(positional)})")
    valid = [*positional[len(leading) :], *(argument.arg for argument in arguments.kwonlyargs)]
    for name in given:
        is_taken = name in positional[len(arguments.posonlyargs) :]
        if name not in valid and (not arguments.kwarg or is_taken):
            raise InputError(unknown("parameter", name, valid))
    if missing := [name for name in _required(arguments) if name in valid and name not in given]:
        raise InputError(f"{called_as}: {missing[0]!r} is not given")


def _required(arguments: ast.arguments) -> list[str]:
    positional = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    without_default = [argument.arg for argument, default in keywords if default is None]
    return positional[: len(positional) - len(arguments.defaults)] + without_default


def _is_rebound(tree: ast.Module, name: str) -> bool:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    definitions = [
        node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name == name
    ]
    return len(definitions) > 1 or any(
        node.id == name and isinstance(node.ctx, ast.Store) for node in names
    )


def names_in(statements: Iterable[ast.AST]) -> set[str]:
    """Every identifier that the statements define, import or use."""
    nodes = (node for statement in statements for node in ast.walk(statement))
    keys = ("id", "attr", "name", "asname")
    return {getattr(node, key) for node in nodes for key in keys if hasattr(node, key)}


def _without_other_functions(tree: ast.Module, name: str) -> ast.Module:
    """Drop top-level functions that this one cannot reach, so that editing them reruns nothing."""
    kept: list[ast.stmt] = []
    while True:
        nodes = [node for statement in kept for node in ast.walk(statement)]
        used = {name, "__getattr__", *(node.id for node in nodes if isinstance(node, ast.Name))}
        is_own_module = {"__name__", "modules"} <= names_in(kept)
        if used & _LOOKUPS_BY_TEXT or is_own_module:
            return tree
        reached = [
            node
            for node in tree.body
            if not isinstance(node, ast.FunctionDef) or node.decorator_list or node.name in used
        ]
        if len(reached) == len(kept):
            return ast.Module(kept, [])
        kept = reached
