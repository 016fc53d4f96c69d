"""`pwmf run`: Snakemake in this process, with one progress bar, a quiet Ctrl-C and a verdict."""

import logging
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from snakemake.cli import args_to_api, parse_args
from snakemake.logging import logger

from pwmf.core.errors import InputError, disk_error, unknown
from pwmf.pipeline import interrupts
from pwmf.pipeline.arguments import snakemake_arguments
from pwmf.pipeline.invocation import Invocation, say
from pwmf.pipeline.jobs import DISK_STATUSES, SUPERVISED
from pwmf.study.plan.progress import RunProgress
from pwmf.study.spec.config import Config

_CAUSES_SHOWN = 5
_ABOUT_EACH_JOB = ("progress", "job_info", "job_finished")
_CHATTER = ("Select jobs", "Execute ", "Conda env", "Job ")
_JOBS_LISTED = 500
"""A dry run with more jobs than this only counts them."""


class Supervisor(logging.Filter):
    """As a filter of Snakemake's log, it puts one bar in the place of the lines about each job."""

    def __init__(self, arguments: list[str], ctrl_c: interrupts.CtrlC) -> None:
        super().__init__()
        words, targets = snakemake_arguments(arguments)
        sys.argv[1:] = words  # the workflow looks for options there
        self._parser, self._options = parse_args(words)
        self._options.targets, self._options.no_hooks = targets, True  # `run` gives the verdict
        for key in (entry.partition("=")[0] for entry in self._options.config or ()):
            if key not in Config.model_fields:  # Snakemake would crash on a key of one letter
                raise InputError(f"configuration: {unknown('key', key, Config.model_fields)}")
        if not any(word.startswith("--max-jobs") for word in words) and self._is_local:
            # With a limit, every job leaves a timer that wakes the scheduler each second.
            self._options.max_jobs_per_timespan = None
        self._ctrl_c, self._disk_error, self._job_count = ctrl_c, "", 0
        self._progress: RunProgress | None = None
        self._showing = ExitStack()

    def run(self) -> int:
        """Run Snakemake, say how it went, and return the exit status."""
        started, succeeded = time.time(), False
        logging.raiseExceptions = False  # a log file on a full disk would get tracebacks
        logger.addFilter(self)
        if self._is_local:
            os.environ[SUPERVISED] = "1"
        self._ctrl_c.tidy = lambda: Invocation.latest.close() if Invocation.latest else None
        with suppress(KeyboardInterrupt), self._showing:
            succeeded = args_to_api(self._options, self._parser)
        if self._disk_error:
            raise InputError(self._disk_error)
        if self._ctrl_c.was_pressed:
            say(interrupts.MESSAGE)
            return interrupts.STATUS
        with suppress(OSError):  # Snakemake has left the folder that --directory names
            os.chdir(self._options.directory or ".")
        invocation = Invocation.latest
        for folder in (it.folder.path for it in invocation.locked) if invocation else ():
            if succeeded:
                start = " Start with report.html." if (folder / "report.html").exists() else ""
                say(f"The results are in {folder.resolve()}.{start}")
            elif folder.exists():
                say(*() if self._is_local else _logged_causes(folder / "logs", started))
                say(f"To see what is finished: pwmf report {shlex.quote(str(folder))}")
                say("Finished work is kept, and the same command goes on from it.")
        if succeeded and invocation:
            invocation.exit_if_runs_failed()
        return 0 if succeeded else 1

    def filter(self, record: Any) -> bool:
        event, options = getattr(record, "event", None), self._options
        if event == "run_info":
            self._job_count = record.stats.get("total", 0)
            self._ctrl_c.jobs_have_started = not options.dryrun
            self._show_progress()
        elif event == "progress" and self._progress:
            self._progress.steps = f"{record.done} of {record.total} steps"
        if options.verbose:
            return True
        if event == "error" and self._is_explained(sys.exception()):
            return False
        if options.dryrun:
            return event != "job_info" or self._job_count <= _JOBS_LISTED
        is_routine = record.levelno <= logging.INFO and str(record.msg).startswith(_CHATTER)
        is_dropped = event in _ABOUT_EACH_JOB or (event == "job_error" and self._is_local)
        if self._disk_error or is_dropped or (is_routine and event != "run_info"):
            return False
        if self._progress and event not in ("job_started", "shellcmd"):  # those print nothing
            self._progress.clear_line()
        return True

    @property
    def _is_local(self) -> bool:
        return self._options.executor in (None, "local")

    def _show_progress(self) -> None:
        invocation, quiet = Invocation.latest, set(map(str, self._options.quiet or ()))
        if invocation and invocation.is_executing and not quiet & {"all", "progress"}:
            plans = {
                it.folder.runs.absolute(): it.plan for it in invocation.locked if it.is_planned
            }
            self._progress = self._showing.enter_context(RunProgress(plans).shown())

    def _is_explained(self, error: BaseException | None) -> bool:
        """Whether a job has said why it failed, or the disk is full, which `run` will say."""
        full, job = disk_error(error), error
        while job and not isinstance(job, subprocess.CalledProcessError):
            job = job.__context__
        status = getattr(job, "returncode", 0)
        if full or status in DISK_STATUSES:
            cause = full.strerror if full else os.strerror(DISK_STATUSES[status])
            place = Path((full.filename or ".") if full else "results").absolute()
            self._disk_error = self._disk_error or f"cannot write in {place}: {cause}"
        return bool(self._disk_error) or status in (1, interrupts.STATUS)


def _logged_causes(logs: Path, since: float) -> Iterator[str]:
    """A cluster job's own output is not on the terminal."""
    failed = [it for it in logs.rglob("*.log") if it.stat().st_mtime >= since and it.stat().st_size]
    for log in sorted(failed)[:_CAUSES_SHOWN]:
        cause = log.read_text(encoding="utf-8").partition("\n\n")[0]
        yield f"error: {cause}\n  (details in {log})"
