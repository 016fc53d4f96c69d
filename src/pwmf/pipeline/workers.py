"""Processes that stay alive between jobs, since starting one takes longer than most jobs do.

A worker does one job at a time. Snakemake's thread hands the job over and waits, so that no code of
the user's runs in Snakemake's own process.
"""

import atexit
import os
import signal
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

from pwmf.pipeline.jobs import WorkerJob, job
from pwmf.study.results.folder import ResultsFolder

Task = Callable[[ResultsFolder, WorkerJob], Any]

_START = "from pwmf.pipeline.workers import serve; serve()"
# Snakemake sets the same ones for a script.
_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "GOTO_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS"),
)
_FOLDER_VARIABLES = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")
# Or else glibc gives each run's arrays back to the system, which costs a sixth of a sweep's time.
_KEEPING_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}


class WorkerKind(NamedTuple):
    """Jobs can share a worker if they agree in this."""

    threads: int
    temporary_folder: str | None
    runs_own_code: bool
    """Such a worker loads no kernels, so that what the user's code imports can be observed."""


class Workers:
    """Starts a worker whenever a job finds none idle."""

    def __init__(self) -> None:
        self._idle: dict[WorkerKind, list[tuple[subprocess.Popen, Connection]]] = defaultdict(list)
        atexit.register(self.close)

    def run(self, task: Task, work: WorkerJob, kind: WorkerKind) -> Any:
        """Do a job. If it fails, its worker says why and ends, and this raises as for a script."""
        try:
            process, connection = self._idle[kind].pop()
        except IndexError:
            process, connection = _start(kind)
        with suppress(EOFError, OSError):
            connection.send((task, work))
            result = connection.recv()
            self._idle[kind].append((process, connection))
            return result
        connection.close()
        raise subprocess.CalledProcessError(process.wait() or 1, "pwmf's worker")

    def close(self) -> None:
        workers = [worker for idle in self._idle.values() for worker in idle]
        self._idle.clear()
        for _, connection in workers:
            connection.close()
        for process, _ in workers:
            process.wait()


def _start(kind: WorkerKind) -> tuple[subprocess.Popen, Connection]:
    variables = dict.fromkeys(_THREAD_VARIABLES, str(kind.threads))
    if kind.temporary_folder:
        variables |= dict.fromkeys(_FOLDER_VARIABLES, kind.temporary_folder)
    variables |= {} if kind.runs_own_code else _KEEPING_MEMORY
    ours, theirs = Pipe()
    with theirs:
        # With -P, a user's file in the working folder cannot hide one of Python's modules.
        command = [sys.executable, "-P", "-c", _START, str(theirs.fileno())]
        process = subprocess.Popen(command, env=os.environ | variables, pass_fds=[theirs.fileno()])
    return process, ours


def serve() -> None:
    """Do the jobs that arrive, until the workflow ends."""
    connection = Connection(int(sys.argv.pop()))
    os.set_inheritable(connection.fileno(), False)
    os.register_at_fork(after_in_child=connection.close)  # or a child would hide this one's death
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            task, work = connection.recv()
            with job(work) as folder:
                result = task(folder, work)
            connection.send(result)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
