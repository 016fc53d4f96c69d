"""`pwmf run`: Snakemake in this process, with one progress bar, a quiet Ctrl-C and a verdict."""

import json
import logging
import math
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from difflib import get_close_matches
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

from platformdirs import site_config_path, user_config_path
from snakemake.cli import args_to_api, get_argument_parser, parse_args
from snakemake.exceptions import MissingRuleException
from snakemake.logging import logger

from pwmf.core.errors import InputError, disk_error, unknown
from pwmf.pipeline import SNAKEFILE, interrupts
from pwmf.pipeline.invocation import Invocation, say
from pwmf.pipeline.jobs import DISK_STATUSES, SUPERVISED
from pwmf.study.plan.progress import RunProgress
from pwmf.study.spec.config import PAPER_STEPS, STEPS, STEPS_ON_REQUEST, Config
from pwmf.study.spec.model import BUILT_IN
from pwmf.study.spec.study_keys import StudyFile

# Turn the arguments of `pwmf run` into those of Snakemake, so that it works from any folder.


_STEPS = STEPS + STEPS_ON_REQUEST + PAPER_STEPS
_TARGET = re.compile(rf"all|(all_)?({'|'.join(_STEPS)})|([^=]*/)?results/.*", re.S)
_STUDY = re.compile(rf"{'|'.join(BUILT_IN)}|[^=]*\.(?i:ya?ml)")
# The options that take a list whose items may look like a target, or like a study.
_LISTS_TARGETS = re.compile("forcerun|until|omit_from|prioritize|.*(_rules|_files|metadata|report)")
_LISTS_STUDIES = re.compile("configfile")


def snakemake_arguments(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Return Snakemake's options and its targets."""
    options, names = _split(arguments)
    studies = (name for name in names if _STUDY.fullmatch(name) or not _TARGET.fullmatch(name))
    if study := next(studies, None):
        names.remove(study)
        path = str(Path(study).resolve()) if Path(study).is_file() else study
        # Snakemake reads this as YAML, after it has stripped any quotes at the very ends. It cannot
        # pass an apostrophe on to a cluster's shell.
        quoted = json.dumps(path, ensure_ascii=False).replace("'", r"\u0027")
        if not {"--config", "-C"} & set(options):
            options.append("--config")
        last = max(n for n, word in enumerate(options) if word in ("--config", "-C"))
        options.insert(last + 1, f"study= {quoted} ")
    profiles = Path(SNAKEFILE).parent / "workflow" / "profiles"
    ours = ["--snakefile", SNAKEFILE, "--workflow-profile", str(profiles / "default")]
    return [*ours, *_with_slurm(options, str(profiles / "slurm"))], [*map(_target, names)]


def _split(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Separate the options from the study and the targets, which may stand anywhere among them."""
    known = get_argument_parser()._option_string_actions
    options: list[str] = []
    names: list[str] = []
    action, room = None, 0.0
    for word in arguments:
        if word == "--":
            room = 0
        elif word.startswith("-"):
            option, equals, value = word.partition("=")
            is_split = equals and option in ("--config", "--executor", "--profile")
            options += [option, value] if is_split else [word]
            bundled = re.fullmatch("-[A-Za-z]+", option) and f"-{option[-1]}"
            action = known.get(
                bundled or next((name for name in sorted(known) if name.startswith(option)), "")
            )
            if not action and re.fullmatch(r"--[\w-]+", option):
                raise InputError(_unknown_option(option, known))
            room = {None: 1, "?": 1, 0: 0}.get(action.nargs, math.inf) if action else 0
            room -= bool(equals and room)
        elif room and action and (action.nargs is None or not _is_stray(word, action.dest)):
            options.append(word)
            room -= 1
        else:
            names.append(word)
    return options, names


def _unknown_option(option: str, known: Iterable[str]) -> str:
    """Snakemake would answer with several pages of its usage."""
    key = option.removeprefix("--").replace("-", "_")
    ways = [f"the key `{key}` in your study file"] * (key in StudyFile.model_fields)
    ways += [f"`--config {key}=VALUE`"] * (key in Config.model_fields)
    if ways:
        return f"there is no option {option}; use {', or for a built-in study '.join(ways)}"
    meant = "".join(f"; did you mean {name}?" for name in get_close_matches(option, known, 1))
    return f"there is no option {option}{meant or '.'} `snakemake --help` lists the options."


def _is_stray(word: str, option: str) -> bool:
    """Whether a word is no value of the option before it, which would take any number of them."""
    if _STUDY.fullmatch(word):
        return not _LISTS_STUDIES.fullmatch(option)
    is_quietness = (option, word) == ("quiet", "all")
    return bool(_TARGET.fullmatch(word)) and not (_LISTS_TARGETS.fullmatch(option) or is_quietness)


def _target(name: str) -> str:
    """A rule with wildcards cannot be a target, so `tables` becomes `all_tables`."""
    # The rule collect writes failures.csv too, but only if there are failures.
    name = re.sub(r"^(results/[^/]+/)failures\.csv$", r"\1measurements.csv", name)
    name = re.sub(r"^results/[^/]+/(tables|figures)(/latex)?/?$", r"\1", name)
    return f"all_{name}" if name in _STEPS else name


def _with_slurm(words: list[str], shipped: str) -> list[str]:
    """`--executor slurm` brings the shipped profile, and `--profile slurm` can name it."""
    pairs = list(pairwise(words))
    own_places = (Path.cwd(), user_config_path("snakemake"), site_config_path("snakemake"))
    if ("--profile", "slurm") in pairs and not any((at / "slurm").exists() for at in own_places):
        index = pairs.index(("--profile", "slurm")) + 1
        words = [*words[:index], shipped, *words[index + 1 :]]
    elif not {("--executor", "slurm"), ("-e", "slurm")} & set(pairs):
        return words
    elif "--profile" not in words and not os.environ.get("SNAKEMAKE_PROFILE"):
        words = ["--profile", shipped, *words]
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("Slurm needs its plugin: pip install snakemake-executor-plugin-slurm")
    return words


# Running Snakemake.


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
        for folder in (study.folder.path for study in invocation.locked) if invocation else ():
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
        if isinstance(sys.exception(), MissingRuleException) and event == "error":
            record.msg = _unknown_target(str(sys.exception()))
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
                study.folder.runs.absolute(): study.plan
                for study in invocation.locked
                if study.is_planned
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


def _unknown_target(complaint: str) -> str:
    """Snakemake's own words are advice for the author of a workflow."""
    name = complaint.removeprefix("No rule to produce ").partition(" (if you use input")[0]
    files = Invocation.latest.plain_outputs() if Invocation.latest else []
    by_name = {Path(file).name: file for file in reversed(files)}
    nearest = get_close_matches(Path(name).name, by_name, 1)
    meant = "".join(f"; did you mean {by_name[file]}?" for file in nearest)
    return (
        f"error: no rule makes {name}{meant or '.'} A target is the path of a file in the results, "
        f"or one of the steps {', '.join(STEPS)}."
    )


def _logged_causes(logs: Path, since: float) -> Iterator[str]:
    """A cluster job's own output is not on the terminal."""
    failed = [
        path
        for path in logs.rglob("*.log")
        if path.stat().st_mtime >= since and path.stat().st_size
    ]
    for log in sorted(failed)[:_CAUSES_SHOWN]:
        cause = log.read_text(encoding="utf-8").partition("\n\n")[0]
        yield f"error: {cause}\n  (details in {log})"
