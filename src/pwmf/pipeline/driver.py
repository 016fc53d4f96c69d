"""What the process that the user started does around the jobs: it locks, and it reports."""

import logging
import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from pwmf.core.errors import InputError, counted
from pwmf.core.liveness import HEARTBEAT_SECONDS, beat
from pwmf.pipeline import slurm, snakemake_patches
from pwmf.pipeline.lock import StudyLock
from pwmf.pipeline.progress import RunProgress
from pwmf.pipeline.studies import Studies
from pwmf.study.results.csv_text import read_csv
from pwmf.study.spec.model import Noise

_FAILURES_SHOWN = 5
_JOBS_LISTED = 30
"""A dry run with more jobs than this only counts them."""


@contextmanager
def running(workflow: Any, studies: Studies, *, is_module: bool) -> Iterator[None]:
    """Hold the locks of the studies that are built, show their progress, and say how it went."""
    notes = [note for plan in studies.plans.values() for note in plan.notes]
    folders, started = list(studies.folders.values()), time.time()
    if workflow.dryrun or not folders:
        is_long = len(workflow.dag) > _JOBS_LISTED and not workflow.output_settings.verbose
        with ExitStack() as stack:
            if is_long and not is_module:
                stack.enter_context(_logging_only(_is_no_listing))
            yield
        _say(*notes)
        return
    plans = {studies.folders[name].runs: plan for name, plan in studies.plans.items()}
    locks, progress = [StudyLock(folder) for folder in folders], RunProgress(plans)
    with ExitStack() as stack:
        try:
            for lock in locks:
                lock.acquire()
                stack.callback(lock.release)
                stack.callback(_remove_empty, lock.path.parents[1] / "logs")
            if workflow.executor_plugin.name == "slurm":
                snakemake_patches.mend_slurm_plugin(workflow.executor_settings, studies.results)
                _say(*slurm.cancel_left_over([folder.path for folder in folders]))
        except InputError as error:
            sys.exit(f"error: {error}")
        _say(*notes)
        settings = workflow.output_settings
        is_shown = not {"all", "progress"} & set(map(str, settings.quiet or ()))
        if is_shown and not is_module and not settings.verbose:
            stack.enter_context(_logging_only(progress.filter))
        interrupted = threading.Event() if is_module else stack.enter_context(_noticing_interrupt())
        try:
            with _watching(locks, progress if is_shown else None):
                yield
        except (Exception, KeyboardInterrupt):
            for folder in folders:
                _say(*_logged_causes(folder.path / "logs", started))
                _say(f"To see what is finished: pwmf report {shlex.quote(str(folder.path))}")
            _say("Finished work is kept, and the same command goes on from it.")
            if interrupted.is_set():
                sys.exit(128 + signal.SIGINT)
            raise
    for folder in folders:
        start = " Start with report.html." * (folder.path / "report.html").exists()
        _say(f"The results are in {folder.path.resolve()}.{start}")
    if failed := [line for runs in plans for line in _failed_runs(runs.parents[1])]:
        sys.exit("error: " + "\n".join(failed))


@contextmanager
def _logging_only(is_kept: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    logger.addFilter(is_kept)
    try:
        yield
    finally:
        logger.removeFilter(is_kept)


def _is_no_listing(record: Any) -> bool:
    return getattr(record, "event", None) != "job_info"


def _say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


@contextmanager
def _noticing_interrupt() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets. Snakemake would report each job that it ends as failed."""
    interrupted = threading.Event()

    def notice(*_: Any) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    def is_news(record: logging.LogRecord) -> bool:
        is_error = getattr(record, "event", None) in ("job_error", "error")
        return not (interrupted.is_set() and is_error)

    with ExitStack() as stack:
        is_main_thread = threading.current_thread() is threading.main_thread()
        if is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, notice))
        stack.enter_context(_logging_only(is_news))
        yield interrupted


@contextmanager
def _watching(locks: list[StudyLock], progress: RunProgress | None) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        for second in count(1):
            is_last = ended.wait(1)
            for lock in locks if second % HEARTBEAT_SECONDS == 0 else ():
                beat(lock.path)
            if progress:
                progress.show(last=is_last)
            if is_last:
                return

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _failed_runs(folder: Path) -> list[str]:
    if not (folder / "failures.csv").exists():
        return []
    rows = read_csv(folder / "failures.csv", ["image", "method", "parameters", "error"])
    return [
        f"{counted(len(rows), 'run')} failed, so the tables are incomplete. "
        f"{folder / 'failures.csv'} lists them, and the same command tries them again.",
        *(
            f"  image {it['image']}, {Noise._make(it[key] for key in Noise._fields).label}, "
            f"seed {it['seed']}, method {it['method']} ({it['parameters']}): {it['error']}"
            for it in rows[:_FAILURES_SHOWN].to_dict("records")
        ),
    ]


def _logged_causes(logs: Path, since: float) -> Iterator[str]:
    """A cluster job's own output is not on the terminal."""
    failed = [it for it in logs.rglob("*.log") if it.stat().st_mtime >= since and it.stat().st_size]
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
