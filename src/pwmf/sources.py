"""Fingerprints of source code, so that caches and results follow edits to it."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE_PARENT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (pwmf[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def fingerprint(*modules: str) -> str:
    """Hash modules of this package together with every module of it that they import."""
    digest = hashlib.sha256()
    for module in sorted(closure(*modules)):
        digest.update(_source(module).encode())
    return digest.hexdigest()[:16]


def closure(*modules: str) -> set[str]:
    """Return `modules` and all that they import from this package, directly or not."""
    found: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module in found or not _source(module):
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
