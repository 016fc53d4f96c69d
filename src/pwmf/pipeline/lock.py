"""One run at a time may work on a study.

The lock is a file that names its holder. It needs no `flock`, which some cluster file systems lack,
and unlike Snakemake's own it is free again once its holder is dead.
"""

import json
import time
from contextlib import suppress

from pwmf.core.errors import InputError
from pwmf.core.liveness import is_alive, this_process
from pwmf.study.results.folder import ResultsFolder, read_record


class StudyLock:
    def __init__(self, folder: ResultsFolder) -> None:
        self.path = folder.work / "lock.json"
        self._mine = this_process() | {"folder": str(folder.path.resolve())}

    def acquire(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(3):
            with suppress(FileExistsError), self.path.open("x", encoding="utf-8") as file:
                json.dump(self._mine, file)
                return
            time.sleep(0.1)  # a new holder may be about to write its name
            holder = read_record(self.path)
            is_here = holder.get("host") == self._mine["host"]
            is_copy = is_here and holder.get("folder") != self._mine["folder"]
            if is_alive(holder, self.path) and not is_copy:
                break
            if read_record(self.path) == holder:
                self.path.unlink(missing_ok=True)
        raise InputError(
            f"another run is at work on {self.path.parents[1]}: process {holder.get('process')} on "
            f"{holder.get('host')}. Wait for it, or stop it. If it is gone, run the command once "
            f"with --unlock, or delete {self.path}"
        )

    def release(self) -> None:
        if read_record(self.path) == self._mine:
            self.path.unlink()
