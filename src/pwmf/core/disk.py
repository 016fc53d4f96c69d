"""Files on a shared disk: writing them whole, reading them patiently, and their checksums."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_path

from pwmf.core.sources import checksum, digest


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a hidden path beside `target`, which replaces it if the block succeeds."""
    partial = target.with_name(f".{uuid.uuid4().hex}.partial{target.suffix}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        if error.errno is None and partial.exists():  # NumPy does not say why it could not write
            with partial.open("ab") as file:
                file.write(bytes(1 << 16))
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    """Write UTF-8 text atomically, making the folder if need be."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def remove_partial_files(folder: Path) -> None:
    """Remove what processes that were killed had begun to write below a folder."""
    for path in folder.rglob(f".{'?' * 32}.partial*"):
        path.unlink(missing_ok=True)


T = TypeVar("T")

PAUSES = (0.2, 1.0, 3.0)
"""Seconds to wait before each further try."""

_LASTING = (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError)


def patiently(read: Callable[[], T]) -> T:
    """Return what `read` does, trying it again after an error that may pass."""
    for pause in PAUSES:
        try:
            return read()
        except _LASTING:
            raise
        except OSError:
            time.sleep(pause)
    return read()


_REMEMBERED_FROM_BYTES = 1 << 22
_COARSEST_CLOCK_SECONDS = 2


def signature(path: str | Path) -> list[int] | None:
    """Return what any writing to a file changes, or None if there is no such file."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def user_cache() -> Path:
    return Path(os.environ.get("PWMF_CACHE") or user_cache_path("pwmf"))


def remembered_checksum(path: Path) -> str:
    """Return a file's SHA-256. A large file is read only if it has been written to since."""
    before = signature(path)
    if before is None or before[1] < _REMEMBERED_FROM_BYTES:
        return checksum(path)
    note = user_cache() / "checksums" / digest(str(path.absolute()), before)
    with suppress(OSError):
        return note.read_text()
    # A second write within the same tick of the file system's clock would leave the same times.
    is_settled = abs(time.time() - before[3] / 1e9) > _COARSEST_CLOCK_SECONDS
    found = checksum(path)
    if is_settled and signature(path) == before:
        with suppress(OSError):
            write_text(note, found)
    return found
