"""What every script of the workflow does around its work."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pwmf.core.errors import DISK_ERRORS, InputError, disk_error
from pwmf.study.results.folder import ResultsFolder

SUPERVISED = "PWMF_SUPERVISED"
"""The variable that is set for the jobs that `pwmf run` starts on its own machine."""
DISK_STATUSES = dict(enumerate(DISK_ERRORS, 80))
"""The statuses with which a job ends that cannot write, each with the system's error."""


@contextmanager
def refusals() -> Iterator[None]:
    """End the process with one line, and no traceback, if the input is bad or the disk is full."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {Path(error.filename or '.').absolute()}: {error.strerror}")


def study_of(wildcards: Any) -> str:
    """Return a job's study. One that a cluster may run has the name in hexadecimal."""
    return wildcards.get("study") or os.fsdecode(bytes.fromhex(wildcards.hex))


def results_path(job: Any) -> Path:
    """Return a job's results folder. Its log shows what prefix a module has put before it."""
    study, log = study_of(job.wildcards), Path(job.log[0])
    if job.wildcards.get("hex"):
        return log.parents[3] / "results" / study
    return next(at for at in reversed(log.parents) if at.parts[-2:] == ("results", study))


@contextmanager
def job(snakemake: Any) -> Iterator[ResultsFolder]:
    """Yield the job's results folder. A failure goes to the job's log."""
    gc.set_threshold(100_000)  # importing the libraries makes many objects, and no garbage
    folder = ResultsFolder(results_path(snakemake).absolute())
    declared = Path(snakemake.log[0]).absolute()  # a user's function may change the working folder
    log = declared if folder.path in declared.parents else folder.path / "logs" / declared.name
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop_once)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # see interrupts.py
        log.unlink(missing_ok=True)
        yield folder
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except Exception as error:
        if (full := disk_error(error)) and SUPERVISED in os.environ:
            sys.exit(min(DISK_STATUSES) + DISK_ERRORS.index(full.errno))
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        with suppress(OSError):
            log.parent.mkdir(exist_ok=True)
            for path in {log, declared}:
                path.write_bytes(f"{cause}\n\n{traceback.format_exc()}".encode(errors="replace"))
        sys.exit(f"error: {cause}\n  (details in {log})")
    gc.freeze()  # a last collection of the imported libraries takes longer than many jobs do


def _stop_once(number: int, _: Any) -> None:
    """The terminal and the supervisor both send Ctrl-C. The second must not stop the tidying."""
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
