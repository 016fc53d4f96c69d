"""Other processes: whether one that keeps a file is still at work, and ending one of our own."""

import math
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from pwmf.core.disk import patiently

HEARTBEAT_SECONDS = 10
SILENCE_SECONDS = 120
"""A process on another machine counts as dead when it has not touched its file for this long."""


def this_process() -> dict[str, Any]:
    """Name the process. Its start tells it from a later one with the same number."""
    return {"host": socket.gethostname(), "process": os.getpid(), **_start(psutil.Process())}


def is_alive(named: dict[str, Any], path: Path) -> bool:
    """Whether the process that `this_process` named, and that keeps `path`, is running."""
    with suppress(psutil.NoSuchProcess, FileNotFoundError, KeyError):
        if named["host"] != socket.gethostname():
            return time.time() - last_beat(path) < SILENCE_SECONDS
        process = psutil.Process(named["process"])
        gaps = (abs(at - named.get(clock, math.inf)) for clock, at in _start(process).items())
        return min(gaps) < 2 and process.status() != psutil.STATUS_ZOMBIE
    return False


def _start(process: psutil.Process) -> dict[str, float]:
    """Setting the clock moves the first of these on Linux, and the second on macOS."""
    boot = psutil.boot_time()
    started = process.create_time()
    return {"started": started, "started_after_boot": started - boot}


def last_beat(path: Path) -> float:
    """Return when a file was last touched. Opening it makes NFS ask its server."""

    def modified() -> float:
        with path.open("rb") as file:
            return os.fstat(file.fileno()).st_mtime

    return patiently(modified)


def beat(path: Path) -> None:
    """Show other machines that the keeper of a file is alive."""
    with suppress(OSError):
        os.utime(path)


def kill_with_descendants(number: int) -> None:
    """Kill a child process, and all that it has started."""
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(number)
        _kill([child, *child.children(recursive=True)])


def kill_descendants() -> None:
    """Kill all that this process has started."""
    _kill(psutil.Process().children(recursive=True))


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
