"""The data files that a method of a user's own is said to depend on."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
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
            Path(name, path.relative_to(Path(folder, name)))
            for name in names
            for path in paths_below(Path(folder, name))
        )
        files = sorted(it for it in inside if Path(folder, it).is_file())
        if not files:
            raise InputError(f"depends: there is no file {Path(folder, pattern)}")
        found |= {
            str(file): Path(folder, file) for file in files if "__pycache__" not in file.parts
        }
    return found


def paths_below(top: Path, *, is_listed: Callable[[Path], bool] = bool) -> Iterator[Path]:
    """Yield a file, or a folder and all that is in it. A link to a folder is followed once."""
    pending, seen = [top], set()
    while pending:
        yield (path := pending.pop())
        if path.is_dir() and (real := path.resolve()) not in seen:
            seen.add(real)
            inside = path.iterdir() if os.access(path, os.R_OK) else ()
            pending += sorted(filter(is_listed, inside), reverse=True)
