"""One run at a time may work on a study.

The lock is a file that names its holder. It needs no `flock`, which some cluster file systems lack,
and unlike Snakemake's own it is free again once its holder is dead.
"""

import json
import os
import socket
import time
from contextlib import suppress
from typing import Any

import psutil

from pwmf.core.errors import InputError
from pwmf.study.results.folder import ResultsFolder, read_record

SILENCE_SECONDS = 120
"""A holder on another machine counts as dead when it has not renewed the lock for this long."""


class StudyLock:
    def __init__(self, folder: ResultsFolder) -> None:
        self.path = folder.work / "lock.json"
        self._mine = {
            "host": socket.gethostname(),
            "process": os.getpid(),
            "started": psutil.Process().create_time(),
            "folder": str(folder.path.resolve()),
        }

    def acquire(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(3):
            with suppress(FileExistsError), self.path.open("x", encoding="utf-8") as file:
                json.dump(self._mine, file)
                return
            time.sleep(0.1)  # a new holder may be about to write its name
            if holder := self.holder():
                break
            self.path.unlink(missing_ok=True)
        raise InputError(
            f"another run is at work on {self.path.parents[1]}: process "
            f"{(holder or {}).get('process')} on {(holder or {}).get('host')}. Wait for it, or "
            f"stop it. If it is gone, add --unlock to the command once, or delete {self.path}"
        )

    def holder(self) -> dict[str, Any] | None:
        """Return who holds the lock, if they are alive."""
        holder = read_record(self.path)
        with suppress(psutil.NoSuchProcess, FileNotFoundError, KeyError):
            if holder["host"] != self._mine["host"]:
                return holder if time.time() - self.path.stat().st_mtime < SILENCE_SECONDS else None
            process = psutil.Process(holder["process"])
            same = abs(process.create_time() - holder["started"]) < 2
            copied = holder["folder"] != self._mine["folder"]
            if same and not copied and process.status() != psutil.STATUS_ZOMBIE:
                return holder
        return None

    def renew(self) -> None:
        with suppress(OSError):
            os.utime(self.path)

    def release(self) -> None:
        if read_record(self.path) == self._mine:
            self.path.unlink()
