"""Reading from a shared file system, whose errors, such as a stale NFS handle, often pass."""

import time
from collections.abc import Callable
from typing import TypeVar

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
