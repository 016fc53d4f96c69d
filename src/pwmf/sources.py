"""Fingerprints of source code, so that caches and results follow edits to it."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE_PARENT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (pwmf[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def fingerprint(*modules: str, without: tuple[str, ...] = ()) -> str:
    """Hash modules of this package together with every module of it that they import."""
    digest = hashlib.sha256()
    for module in sorted(closure(*modules, without=without)):
        digest.update(_source(module).encode())
    return digest.hexdigest()[:16]


def data_fingerprint(package: str) -> str:
    """Hash the templates and data files of a subpackage."""
    files = (_PACKAGE_PARENT / "pwmf" / package).rglob("*")
    data = sorted(path for path in files if path.suffix in (".csv", ".html", ".css", ".js"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in data)).hexdigest()[:16]


def closure(*modules: str, without: tuple[str, ...] = ()) -> set[str]:
    """Return `modules` and all that they import from this package, directly or not.

    Imports of modules whose names start with one of `without` are not followed.
    """
    found: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module in found or module.startswith(without) or not _source(module):
            continue
        found.add(module)
        for origin, names in _IMPORT.findall(_source(module)):
            pending += [f"{origin}.{name}" for name in re.findall(r"\w+", names)]
            if origin != "pwmf":
                pending.append(origin)
    return found


@cache
def _source(module: str) -> str:
    stem = _PACKAGE_PARENT.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        # Listing the folder keeps a class `Method` from matching method.py where case is folded.
        if path.is_file() and path in path.parent.iterdir():
            return path.read_text(encoding="utf-8")
    return ""
