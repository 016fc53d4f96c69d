"""What the process that the user started does around the jobs: it locks, and it reports."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.pipeline.lock import SILENCE_SECONDS, StudyLock
from pwmf.pipeline.studies import Studies

_FAILURES_SHOWN = 5
_CHATTER = (
    "Select jobs",
    "Execute ",
    "Assuming unrestricted",
    "Updating checkpoint",
    "Conda env",
    "DAG of jobs",
)


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


@contextmanager
def refusals() -> Iterator[None]:
    """End the process with the message, and no traceback, if the input is bad."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")


@contextmanager
def dry_run(studies: Studies) -> Iterator[None]:
    """End a dry run with the plan."""
    yield
    say(*(note for plan in studies.plans.values() for note in plan.notes))


@contextmanager
def real_run(studies: Studies) -> Iterator[None]:
    """Hold the locks of the studies that are built, and say how it went."""
    started, folders, ended = time.time(), list(studies.folders.values()), threading.Event()
    locks = [StudyLock(folder) for folder in folders]

    def keep_alive() -> None:
        while not ended.wait(SILENCE_SECONDS / 10):
            for lock in locks:
                lock.renew()

    with ExitStack() as stack:
        for lock in locks:
            with refusals():
                lock.acquire()
            stack.callback(lock.release)
        threading.Thread(target=keep_alive, daemon=True).start()
        stack.callback(ended.set)
        for folder in folders:
            stack.callback(_remove_empty, folder.path / "logs")
        say(*(note for plan in studies.plans.values() for note in plan.notes))
        try:
            yield
        except Exception:
            for folder in folders:
                say(*_logged_causes(folder.path / "logs", started))
            say("Finished work is kept, and the same command goes on from it.")
            raise
    for folder in folders:
        start = " Start with report.html." * (folder.path / "report.html").exists()
        say(f"The results are in {folder.path.resolve()}.{start}")


def is_news(record: logging.LogRecord) -> bool:
    """Drop the listing of each job's files. Snakemake's `--quiet rules` would hide errors too."""
    listing = getattr(record, "event", None) in ("job_info", "job_finished")
    return not listing and not str(record.msg).startswith(_CHATTER)


def _logged_causes(logs: Path, since: float) -> Iterator[str]:
    """A cluster job's own output is not on the terminal."""
    failed = [
        log for log in logs.rglob("*.log") if log.stat().st_mtime >= since and log.stat().st_size
    ]
    for log in sorted(failed)[:_FAILURES_SHOWN]:
        cause = log.read_text(encoding="utf-8").partition("\n\n")[0]
        yield f"error: {cause}\n  (details in {log})"


def _remove_empty(logs: Path) -> None:
    """Snakemake leaves an empty log for each job, and a cluster's quota counts files."""
    for path in sorted(logs.rglob("*"), reverse=True):
        with suppress(OSError):
            if path.is_dir():
                path.rmdir()
            elif not path.stat().st_size:
                path.unlink()
