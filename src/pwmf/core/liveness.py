"""Other processes: whether one that keeps a file is still at work, and ending one of our own."""

import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

HEARTBEAT_SECONDS = 10
SILENCE_SECONDS = 120
"""A process on another machine counts as dead when it has not touched its file for this long."""


def this_process() -> dict[str, Any]:
    """Name the process. Its start tells it from a later one with the same number."""
    started = psutil.Process().create_time()
    return {"host": socket.gethostname(), "process": os.getpid(), "started": started}


def is_alive(named: dict[str, Any], path: Path) -> bool:
    """Whether the process that `this_process` named, and that keeps `path`, is running."""
    with suppress(psutil.NoSuchProcess, FileNotFoundError, KeyError):
        if named["host"] != socket.gethostname():
            return time.time() - path.stat().st_mtime < SILENCE_SECONDS
        process = psutil.Process(named["process"])
        same = abs(process.create_time() - named["started"]) < 2
        return same and process.status() != psutil.STATUS_ZOMBIE
    return False


def beat(path: Path) -> None:
    """Show other machines that the keeper of a file is alive."""
    with suppress(OSError):
        os.utime(path)


def kill_with_descendants(number: int) -> None:
    """Kill a child process, and all that it has started."""
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(number)
        for process in [child, *child.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
