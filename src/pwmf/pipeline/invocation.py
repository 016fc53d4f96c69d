"""One use of the workflow: the studies that it locks and plans, and which files are out of date."""

import logging
import os
import sys
import time
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, ClassVar

from snakemake.io import ancient
from snakemake.logging import logger

from pwmf.core.atomic import write_text
from pwmf.core.errors import InputError
from pwmf.pipeline import executors, slurm
from pwmf.pipeline.studies import Studies
from pwmf.study.plan.batches import Plan
from pwmf.study.plan.planning import make_plan
from pwmf.study.results.failures import describe_failed_trials, describe_failures
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import is_current
from pwmf.study.results.lock import StudyLock, working_on
from pwmf.study.spec.config import BUILT_IN, Config

_CLOCK_MARGIN_SECONDS = 60
_REFUSED_OPTIONS = {
    "--archive": "would leave out the study, its code and its runs; copy results/NAME, which "
    "`pwmf report` opens anywhere, with the study's files",
    "--delete-all-output": "would leave the stored runs and pictures; delete results/NAME",
}


class Invocation(logging.Handler):
    """What the process that the user started knows of the studies that Snakemake asks about.

    It is a handler of Snakemake's log only so that it is closed when the workflow ends. The hooks
    cannot do that: modules and `--no-hooks` skip them, as does a run that has nothing to do.
    """

    latest: ClassVar["Invocation | None"] = None

    def __init__(self, workflow: Any, config: dict, top: Path, name: str, is_module: bool) -> None:
        super().__init__(logging.CRITICAL + 1)
        self.workflow, self.top, self.plan_name, self.is_module = workflow, top, name, is_module
        self.locked: dict[str, ResultsFolder] = {}
        self.plans: dict[str, Plan] = {}
        self._marked: set[str] = set()
        self._ending = ExitStack()
        Invocation.latest = self
        logger.addHandler(self)
        own = {key: x for key, x in config.items() if key in Config.model_fields or not is_module}
        self.studies = Studies(own, top / "results")
        self._ending.callback(setattr, sys, "executable", sys.executable)
        executors.make_interpreter_quotable(workflow)
        for option, advice in _REFUSED_OPTIONS.items():
            if _is_given(option) and not is_module:
                raise InputError(f"{option} {advice}")
        executors.check_file_system(workflow)
        if _is_given("--unlock"):
            for study in set(BUILT_IN) & set(sys.argv) or [self.studies.chosen]:
                StudyLock(self.studies.folder(study)).path.unlink(missing_ok=True)
        self.figure_names = self.studies.figure_names()
        for marker in (top / self._marker(study) for study in self.figure_names):
            if not marker.exists():  # now, since Snakemake lists a folder only once
                write_text(marker, "")

    def close(self) -> None:
        self._ending.close()
        super().close()

    @property
    def is_executing(self) -> bool:
        return bool(self.workflow.executor_plugin) and not self.workflow.dryrun

    def folder(self, study: str) -> ResultsFolder:
        """Return a study with its results folder, which is locked if jobs are to run."""
        folder = self.studies.folder(study)
        if self.is_executing and study not in self.locked:
            executors.check_cluster(self.workflow)
            self._ending.enter_context(working_on(folder, self.top / self.scratch(study)))
            self.locked[study] = folder
            if self.workflow.executor_plugin.name == "slurm" and not self.is_module:
                slurm.mend_plugin(self.workflow.executor_settings)
                say(*slurm.cancel_left_over(folder.path))
        if not self.is_module:
            executors.allow_more_threads_than_cores(self.workflow)
        return folder

    def plan(self, study: str, measure: Any) -> Plan:
        """Return what is left of a study. `measure` is the rule that will do it."""
        if study not in self.plans:
            retries = measure.restart_times if self.is_executing else 0
            self.plans[study] = plan = make_plan(
                self.folder(study), self.plan_name, anew=self.is_forced(measure), retries=retries
            )
            self.folder(study).study = self.folder(study).study.with_choices(plan.choices)
            if self.is_executing:
                say(*plan.notes)
            elif self.workflow.dryrun:
                self._ending.callback(say, *plan.notes)  # below the list of jobs
        return self.plans[study]

    def is_forced(self, rule: Any) -> bool:
        settings = self.workflow.dag_settings
        return settings.forceall or rule.name in settings.forcerun

    def exit_if_runs_failed(self) -> None:
        """End the process with status 1 if a run has failed, and name a few that did."""
        planned = [folder for name, folder in self.locked.items() if name in self.plans]
        say(*(f"note: {line}" for folder in planned for line in describe_failed_trials(folder)))
        if failures := [line for folder in planned for line in describe_failures(folder)]:
            sys.exit("error: " + "\n".join(failures))

    def scratch(self, study: str) -> str:
        """Return the folder of the files that only connect a study's jobs."""
        return f".snakemake/pwmf/{os.fsencode(study).hex()}"

    def trigger(self, study: str, is_outdated: bool) -> str:
        """Return an input that makes a job run if its output is outdated, and does nothing else.

        Snakemake's own records of parameters stay behind when a results folder is moved. This file
        is newer than every output, and is declared ancient for those that are up to date.
        """
        self.folder(study)
        if study not in self._marked:
            self._marked.add(study)
            # Snakemake takes an input for unchanged if its content is.
            (self.top / self._marker(study)).write_text(uuid.uuid4().hex)
        return self._marker(study) if is_outdated else ancient(self._marker(study))

    def _marker(self, study: str) -> str:
        return f"{self.scratch(study)}/started"

    def is_outdated(self, study: str, path: Path, key: str) -> bool:
        """Whether an output lacks the key of what it must be made from."""
        is_outdated = not is_current(self.folder(study), path, key)
        # A copy may come from a machine whose clock is ahead, and Snakemake goes by the times.
        with suppress(OSError):
            if self.is_executing and is_outdated:
                os.utime(path, (0, 0))
            elif self.is_executing and path.stat().st_mtime > time.time() + _CLOCK_MARGIN_SECONDS:
                os.utime(path)
        return is_outdated

    def flag(self, study: str, stem: str, is_due: bool) -> list[str]:
        """Return the flag file that stands for work: a new one if it is due, or else the last one.

        No rule matches an earlier invocation's flag. So what follows it keeps the same inputs, and
        does not wait for the jobs before it.
        """
        start = f"{self.scratch(study)}/{stem}"
        if is_due:
            return [f"{start}.{self.plan_name}.flag"]
        earlier = sorted(self.top.glob(f"{start}.*.flag"), key=lambda path: path.stat().st_mtime)
        return [str(path.relative_to(self.top)) for path in earlier[-1:]]


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _is_given(option: str) -> bool:
    """Snakemake does not tell a workflow of these options. They may be abbreviated."""
    words = (word.partition("=")[0] for word in sys.argv[1:])
    return any(option.startswith(word) and len(word) > len("--un") for word in words)
