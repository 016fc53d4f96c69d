"""The data files that a method of a user's own depends on."""

import glob
from collections.abc import Iterable
from pathlib import Path

from pwmf.core.errors import InputError


def data_files(patterns: Iterable[str], folder: str) -> dict[str, Path]:
    """Return the files that names, folders and globs stand for, by their paths from `folder`."""
    found: dict[str, Path] = {}
    for pattern in (str(Path(text).expanduser()) for text in patterns):
        # Unlike Path.glob, this takes absolute patterns.
        names = [pattern] if Path(folder, pattern).exists() else None
        names = names or glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        inside = (
            Path(n, it.relative_to(Path(folder, n)))
            for n in names
            for it in Path(folder, n).rglob("*")
        )
        files = sorted(it for it in (*map(Path, names), *inside) if Path(folder, it).is_file())
        if not files:
            raise InputError(f"depends: there is no file {Path(folder, pattern)}")
        found |= {
            str(file): Path(folder, file) for file in files if "__pycache__" not in file.parts
        }
    return found
