"""What every job of the workflow does around its work."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pwmf.core.disk import signature
from pwmf.core.errors import DISK_ERRORS, InputError, disk_error
from pwmf.pipeline.shell_names import real_names
from pwmf.study.results.folder import ResultsFolder

SUPERVISED = "PWMF_SUPERVISED"
"""The variable that is set for the jobs that `pwmf run` starts on its own machine."""
DISK_STATUSES = dict(enumerate(DISK_ERRORS, 80))
"""The statuses with which a job ends that cannot write, each with the system's error."""
_RECORDS = ("study.json", "plan.json", "collected.json")


@contextmanager
def exit_on_input_error() -> Iterator[None]:
    """End the process with one line, and no traceback, if the input is bad or the disk is full."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {Path(error.filename or '.').absolute()}: {error.strerror}")


class WorkerJob(NamedTuple):
    """What a worker is told of a job. A script gets the same from Snakemake."""

    wildcards: dict[str, str]
    log: list[str]
    output: Path
    threads: int = 1
    attempt: int = 1
    image_dir: Path | None = None

    @classmethod
    def of(cls, snakemake: Any) -> "WorkerJob":
        """Return a script's own job, so that it can hand some of the work to workers."""
        wildcards, output = dict(snakemake.wildcards.items()), Path(snakemake.output[0])
        return cls(wildcards, [str(snakemake.log[0])], output.absolute(), snakemake.threads)

    @property
    def names(self) -> dict[str, str]:
        return real_names(self.wildcards)


def results_path(job: Any) -> Path:
    """Return a job's results folder. Its log shows what prefix a module has put before it."""
    places = reversed(Path(job.log[0]).parents)
    named = next(at for at in places if at.parts[-2:] == ("results", job.wildcards["study"]))
    return named.with_name(real_names(job.wildcards)["study"])


@contextmanager
def job(snakemake: Any) -> Iterator[ResultsFolder]:
    """Yield the job's results folder. A failure goes to the job's log."""
    path = results_path(snakemake).absolute()
    folder = _results(path, *(str(signature(path / "work" / name)) for name in _RECORDS))
    declared = Path(snakemake.log[0]).absolute()  # a user's function may change the working folder
    log = path / declared.relative_to(path.with_name(snakemake.wildcards["study"]))
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop_once)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # see interrupts.py
        log.unlink(missing_ok=True)
        vars(folder).pop("present_files", None)  # a rule may have written some since the last job
        yield folder
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except Exception as error:
        if (full := disk_error(error)) and SUPERVISED in os.environ:
            sys.exit(min(DISK_STATUSES) + DISK_ERRORS.index(full.errno))
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        with suppress(OSError):
            log.parent.mkdir(parents=True, exist_ok=True)
            for copy in {log, declared}:
                copy.write_bytes(f"{cause}\n\n{traceback.format_exc()}".encode(errors="replace"))
        sys.exit(f"error: {cause}\n  (details in {log})")
    gc.freeze()  # a last collection of the imported libraries takes longer than many jobs do


@lru_cache(1)
def _results(path: Path, *_signatures: str) -> ResultsFolder:
    """A worker reads the study again only if its records have changed."""
    return ResultsFolder(path)


def _stop_once(number: int, _: Any) -> None:
    """The terminal and the supervisor both send Ctrl-C. The second must not stop the tidying."""
    signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
