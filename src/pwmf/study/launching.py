"""What the Snakefile needs around its rules: the plan, the lock, and jobs that fail clearly."""

import logging
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pwmf.errors import InputError

FOLDER_VARIABLE = "PWMF_RESULTS_FOLDER"
"""Tells a cluster job where its manifest is, so that it need not read the study again."""

_FAILURES_SHOWN = 5
_CHATTER = ("Select jobs", "Execute ", "Assuming unrestricted", "Building DAG", "Touching output")


def is_news(record: logging.LogRecord) -> bool:
    """Drop the listing of each job's files. Snakemake's `--quiet rules` would hide errors too."""
    listing = getattr(record, "event", None) == "job_info"
    return not listing and not str(record.msg).startswith(_CHATTER)


@contextmanager
def refusals() -> Iterator[None]:
    """End the process with the message, and no traceback, if the input is bad."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")


@contextmanager
def job(log: str) -> Iterator[None]:
    """Run a job's work. Failures go to its log; a request to stop lets it save first."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    Path(log).write_text("")
    try:
        yield
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command goes on from here")
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        Path(log).write_bytes(f"{cause}\n\n{traceback.format_exc()}".encode(errors="replace"))
        sys.exit(f"error: {cause}")


def failure_notes(logs: Path, since: float) -> Iterator[str]:
    """Yield the causes that jobs have logged. A cluster job's own output is not on the terminal."""
    failed = [
        log for log in logs.rglob("*.log") if log.stat().st_size and log.stat().st_mtime >= since
    ]
    for log in sorted(failed)[:_FAILURES_SHOWN]:
        cause = log.read_text(encoding="utf-8").partition("\n\n")[0]
        yield f"error: {cause}\n  (details in {log})"
    yield "The study is not finished. Finished work is kept, and the same command goes on from it."


def lock_folder() -> FileLock:
    """Lock the working folder until this process ends, however it ends."""
    lock = FileLock(Path(".snakemake", "pwmf.lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is at work in {Path.cwd()} and holds its lock") from None
    return lock
