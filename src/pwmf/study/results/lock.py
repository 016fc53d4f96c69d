"""One run at a time may work on a study.

The lock is a file that names its holder. It needs no `flock`, which some cluster file systems lack,
and unlike Snakemake's own it is free again once its holder is dead.
"""

import json
import shutil
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pwmf.core import liveness
from pwmf.core.disk import remove_partial_files
from pwmf.core.errors import InputError
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record


class StudyLock:
    def __init__(self, folder: ResultsFolder) -> None:
        self.path = folder.work.absolute() / "lock.json"
        self._mine = liveness.this_process() | {"folder": str(folder.path.resolve())}
        self._released = threading.Event()

    def acquire(self) -> None:
        """Take the lock, and show other machines that its holder lives until it is released."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(3):
            with suppress(FileExistsError), self.path.open("x", encoding="utf-8") as file:
                json.dump(self._mine, file)
                threading.Thread(target=self._keep_beating, daemon=True).start()
                return
            time.sleep(0.1)  # a new holder may be about to write its name
            holder = read_record(self.path)
            if self._is_at_work(holder):
                break
            if read_record(self.path) == holder:
                self.path.unlink(missing_ok=True)
        raise InputError(
            f"another run is at work on {self.path.parents[1]}: process {holder.get('process')} on "
            f"{holder.get('host')}. Wait for it, or stop it. If it is gone, run the command once "
            f"with --unlock, or delete {self.path}"
        )

    def is_held(self) -> bool:
        return read_record(self.path) == self._mine

    def release(self) -> None:
        self._released.set()
        if self.is_held():
            self.path.unlink()

    def _keep_beating(self) -> None:
        while not self._released.wait(liveness.HEARTBEAT_SECONDS):
            liveness.beat(self.path)

    def _is_at_work(self, holder: dict[str, Any]) -> bool:
        if not liveness.is_alive(holder, self.path):
            return False
        if holder["host"] == socket.gethostname():
            return holder.get("folder") == self._mine["folder"]  # or else the folder is a copy
        # A driver that a cluster has just ended looks alive, so wait for a sign of life.
        print(f"Waiting to see whether the run on {holder['host']} goes on.", file=sys.stderr)
        with suppress(FileNotFoundError):
            seen, deadline = (
                liveness.last_beat(self.path),
                time.monotonic() + liveness.SILENCE_SECONDS,
            )
            while liveness.is_alive(holder, self.path) and time.monotonic() < deadline:
                time.sleep(liveness.HEARTBEAT_SECONDS / 10)
                if liveness.last_beat(self.path) != seen:
                    return True
        return False


@contextmanager
def working_on(folder: ResultsFolder, stand_ins: Path) -> Iterator[None]:
    """Hold a study's lock, and then remove what killed jobs have left, and the empty logs."""
    lock, top, stand_ins = StudyLock(folder), folder.path.absolute(), stand_ins.absolute()
    lock.acquire()
    try:
        yield
    finally:
        with suppress(OSError):
            for part in ("noisy", "scores", "restored", "figures", "work"):
                remove_partial_files(top / part)
            for log in (path for path in top.glob("logs/**/*.log") if not path.stat().st_size):
                log.unlink()  # a cluster's quota counts files
        shutil.rmtree(stand_ins, ignore_errors=True)
        lock.release()
        for path in (*sorted(top.glob("logs/**"), reverse=True), top / "work", top):
            with suppress(OSError):
                path.rmdir()
