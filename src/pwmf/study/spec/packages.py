"""The installed packages that a user's function imports, found without importing them."""

import ast
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from pwmf.core.sources import checksum, digest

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
        owned = re.compile(rf'^"?{re.escape(self.name)}[/.]', re.MULTILINE)
        beside = metadata.distributions(path=[str(place.parent) for place in self.places])
        return [each for each in beside if owned.search(each.read_text("RECORD") or "")]

    @cached_property
    def is_installed(self) -> bool:
        shared = any(at.parent.name in ("site-packages", "dist-packages") for at in self.places)
        return shared or bool(self.distributions)

    def files(self) -> list[Path]:
        found = (file for place in self.places for file in (place, *place.rglob("*")))
        return sorted(it for it in found if it.is_file() and "__pycache__" not in it.parts)

    def versions(self, *, read_files: bool) -> dict[str, str]:
        """Return its version with a hash of its files, and the versions of all that it requires.

        Without `read_files`, the hashes that were recorded when it was installed are trusted.
        """
        if read_files:
            content: list = [checksum(file) for file in self.files()]
        elif self.distributions:
            lines = "\n".join(each.read_text("RECORD") or "" for each in self.distributions)
            content = sorted(re.findall(rf"^{re.escape(self.name)}[/.].*sha256=.*", lines, re.M))
        else:
            content = [file.stat().st_size for file in self.files()]
        version = "+".join([*sorted(each.version for each in self.distributions), digest(content)])
        return dict(_required(self.distributions)) | {self.name: version}


def added_folders(source: Path, folder: str) -> list[str]:
    """Guess the folders that a module adds to sys.path, from the text in it that names a folder."""
    content = source.read_bytes()
    if not re.search(rb"sys\.path|addsitedir|from sys import", content):
        return []
    names = []
    for statement in (
        it for it in ast.walk(ast.parse(content)) if isinstance(it, ast.Expr | ast.Assign)
    ):
        constants = (it for it in ast.walk(statement) if isinstance(it, ast.Constant))
        ordered = sorted(constants, key=lambda it: (it.lineno, it.col_offset))
        parts = [it.value for it in ordered if isinstance(it.value, str) and "\0" not in it.value]
        names += ["/".join(parts)] * bool(parts) + [part.lstrip("/") for part in parts] + parts
    starts = [source.parent, Path(folder), source.parents[1]]
    places = (
        os.path.normpath(start / name) for start in starts for name in names if name.strip("/")
    )
    return list(dict.fromkeys(filter(os.path.isdir, places)))


def _required(distributions: list[metadata.Distribution]) -> Iterator[tuple[str, str]]:
    pending, seen = list(distributions), {"pwmf"}
    while pending:
        for line in pending.pop().requires or ():
            name = re.split(r"[^\w.-]", line)[0].lower()
            if name not in seen and not re.search(r"\bextra\s*==", line):
                seen.add(name)
                with suppress(metadata.PackageNotFoundError):
                    pending.append(metadata.distribution(name))
                    yield name, pending[-1].version
