"""Checksums of files that may be large, such as a network's weights."""

import os
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from pwmf.core.atomic import write_text
from pwmf.core.sources import checksum, digest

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
