"""One call of the workflow, and the functions through which its rules ask about studies."""

import inspect
import logging
import os
import sys
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from difflib import get_close_matches
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from snakemake.exceptions import IncompleteCheckpointException
from snakemake.io import ancient
from snakemake.logging import logger

from pwmf.core.disk import write_text
from pwmf.core.errors import InputError
from pwmf.pipeline import executors, shell_names, slurm
from pwmf.pipeline.jobs import exit_on_input_error
from pwmf.pipeline.open_study import CallOptions, OpenStudy, begin
from pwmf.pipeline.studies import DEMO_NOTICE, Studies
from pwmf.pipeline.tasks import failures_since
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.lock import StudyLock, working_on
from pwmf.study.results.measurements import describe_failed_trials
from pwmf.study.results.names import file_name
from pwmf.study.results.provenance import StudyCommand
from pwmf.study.results.records import read_record
from pwmf.study.results.unchecked import CheckOutcome
from pwmf.study.spec.config import Config
from pwmf.study.spec.data_files import check_data
from pwmf.study.spec.model import BUILT_IN
from pwmf.study.spec.stored import from_plain

Question = Callable[[Any], Any]
"""A function of a job's wildcards, as Snakemake takes it for an input or a parameter."""

_REFUSED_OPTIONS = {
    "--archive": "would leave out the study, its code and its runs; copy results/NAME, which "
    "`pwmf report` opens anywhere, with the study's files",
    "--delete-all-output": "would leave the stored runs and pictures; delete results/NAME",
}
_IDLE_SEEDS = (
    "note: `seeds` of the configuration is for paper, paper-full and demo. Any other study has its "
    "own key `seeds`."
)
_INPUTS_IN_A_COMMAND = 20
"""Snakemake gives a cluster's job any more than this in a file, where they need no quotes."""


class Invocation(logging.Handler):
    """Opens the studies that Snakemake asks about. In a job on a cluster's node it opens none.

    It is a handler of Snakemake's log only so that it hears when jobs begin and the workflow ends.
    The hooks cannot tell it: modules and `--no-hooks` skip them, as does a run with nothing to do.
    """

    latest: ClassVar["Invocation | None"] = None

    def __init__(
        self, workflow: Any, config: dict, rules: Any, checkpoints: Any, *, is_module: bool
    ) -> None:
        super().__init__()
        self.workflow, self.is_module = workflow, is_module
        self._config, self._rules, self._checkpoints = config, rules, checkpoints
        self.opened: dict[str, OpenStudy] = {}
        self._opened_at: dict[str, float] = {}
        self._rules_to_run: set[str] = set()
        self._own_rule_count, self._has_spoken = 0, False
        self.ending = ExitStack()
        Invocation.latest = self
        logger.addHandler(self)
        self.ending.callback(logger.removeHandler, self)
        self.ending.callback(setattr, sys, "executable", sys.executable)
        executors.make_interpreter_quotable(workflow)
        if workflow.remote_exec and not is_module:
            executors.allow_more_threads_than_cores(workflow)
        with exit_on_input_error():
            executors.check_file_system(workflow)
            for option, advice in _REFUSED_OPTIONS.items():
                if _is_given(option) and not is_module:
                    raise InputError(f"{option} {advice}")

    @cached_property
    def top(self) -> Path:
        """The working folder, unless a workflow that uses this one as a module gives a prefix."""
        return Path(self._rules.images.output[0]).parents[4]

    @cached_property
    def studies(self) -> Studies:
        own = {key: value for key, value in self._config.items() if key in Config.model_fields}
        with exit_on_input_error():
            return Studies(own, self.top / "results")

    @cached_property
    def figure_names(self) -> dict[str, list[str]]:
        """The figures of each study that can be built, with the chosen study first."""
        return self.studies.figure_names() if self.workflow.is_main_process else {"": []}

    @cached_property
    def chosen(self) -> str:
        """The name of the configured study, or else of the default one."""
        with exit_on_input_error():
            if self.studies.chosen == "demo" and not self.studies.config.study:
                say(DEMO_NOTICE)
        return self.studies.chosen

    @property
    def is_executing(self) -> bool:
        return bool(self.workflow.executor_plugin) and not self.workflow.dryrun

    @property
    def locked(self) -> list[OpenStudy]:
        return list(self.opened.values()) if self.is_executing else []

    def rules_are_defined(self) -> None:
        """Do what must be done before Snakemake looks at any file."""
        self._own_rule_count = len(self.workflow.rules)
        if not self.workflow.is_main_process:
            return
        with exit_on_input_error():
            if _is_given("--unlock"):
                for study in set(BUILT_IN) & set(sys.argv) or [self.studies.chosen]:
                    StudyLock(self.studies.folder(study)).path.unlink(missing_ok=True)
            for marker in (self.top / _marker(study) for study in self.figure_names):
                if not marker.exists():  # now, since Snakemake lists a folder only once
                    write_text(marker, "")

    def ask(self, answer: Callable[..., Any]) -> Question:
        """Turn a function of an `OpenStudy`, and of any of a job's wildcards, into a question."""
        wanted = inspect.signature(answer).parameters

        @exit_on_input_error()
        def question(wildcards: Any) -> Any:
            if not self.workflow.is_main_process:
                return []
            names = shell_names.real_names(wildcards) if wildcards else {"study": self.chosen}
            study = self.study(names.pop("study"))
            return answer(study, **{key: name for key, name in names.items() if key in wanted})

        return question

    def marker_if(self, is_outdated: Callable[..., bool]) -> Question:
        """Return an input that makes a job run if its output is outdated, and does nothing else.

        The marker is newer than every output, and is declared ancient for those that are current.
        """
        is_due, marker = self.ask(is_outdated), self.ask(self._marker_inputs)
        return lambda wildcards: [
            path if is_due(wildcards) else ancient(path) for path in marker(wildcards)
        ]

    def after(self, checks: Callable[..., list[str]]) -> Question:
        """Return an input that makes a job wait for some checks. It is empty once they are done.

        A dry run cannot know their outcome, and lists the jobs that are due whatever that is.
        """

        names = self.ask(checks)

        def awaited(study: OpenStudy, wildcards: Any) -> list[str]:
            return self.open_checks(study, names(wildcards)) if self.is_executing else []

        return lambda wildcards: self.ask(partial(awaited, wildcards=wildcards))(wildcards)

    def open_checks(self, study: OpenStudy, checks: list[str]) -> list[str]:
        """Return the outputs of those checks that are not done. Report the others, each once."""
        outputs = []
        for check in (check for check in checks if check not in study.rechecks.findings):
            names = {"study": study.name, "method": study.jobs.folders[check]}
            if self._needs_stand_in("work/checks", "".join(names.values())):
                method = shell_names.encoded(names["method"])
                names = {"study": shell_names.stand_in_folder(study.name), "method": method}
            try:
                done = self._checkpoints.recheck.get(**names)
            except IncompleteCheckpointException as waiting:
                outputs.append(str(Path(waiting.targetfile).relative_to(self.top)))
            else:
                finding = from_plain(CheckOutcome, read_record(Path(done.output[0])))
                study.rechecks.findings[check] = finding
                say(*finding.says)
        if self.workflow.touch or not (self.is_executing or self.workflow.dryrun):
            return []
        if outputs:
            study.plan  # noqa: B018 (it must be saved before the first job, for those after a check)
        return outputs

    def environment(self, wildcards: Any) -> str | None:
        """Under `--sdm conda`, scripts get the environment that planned them, and so its code."""
        methods = set(map(str, self.workflow.deployment_settings.deployment_method))
        is_conda = "conda" in methods and Path(sys.prefix, "conda-meta").is_dir()
        return sys.prefix if is_conda else None

    def stand_in(self, folder: str) -> Question:
        """Return a file's stand-in, or else the file itself, so that the rule is passed over."""

        def path(study: OpenStudy, file: str) -> str:
            inside = f"{folder}/{file}"
            if not self._needs_stand_in(folder, study.name + inside):
                return study.path(inside)
            return shell_names.stand_in(study.name, inside)

        return self.ask(path)

    @exit_on_input_error()
    def study(self, name: str) -> OpenStudy:
        """Return a study. The first time, this takes its lock and renews its marker."""
        if name not in self.opened:
            if not self.opened:
                self._check_keys()
            if name not in BUILT_IN and self.studies.config.seeds != Config().seeds:
                say(_IDLE_SEEDS)
            folder = self.studies.folder(name)
            study = OpenStudy(folder, self._options, self._makers)
            check_data(folder.described, folder.settled.data, study.target_of)
            if self.is_executing:
                self._lock(folder)
            # Snakemake takes an input for unchanged if its content is.
            (marker := self.top / _marker(name)).write_text(uuid.uuid4().hex)
            self._opened_at[name] = marker.stat().st_mtime
            if self.is_executing:
                _date_before(self._opened_at[name], folder)
            if not self.is_module:
                executors.allow_more_threads_than_cores(self.workflow)
            self.opened[name] = study
        return self.opened[name]

    def plain_outputs(self) -> list[str]:
        """Return the chosen study's files whose names have no other wildcard, such as tables."""
        paths = (
            str(path.apply_wildcards({"study": self.chosen}))
            for rule in self.workflow.rules
            for path in rule.output
            if set(path.get_wildcard_names()) == {"study"}
        )
        return [path for path in paths if self._makers(path)]

    def exit_if_runs_failed(self) -> None:
        """End the process with status 1 if a run has failed, and name a few that did."""
        failures = []
        for study in (study for study in self.locked if study.is_planned):
            say(*(f"note: {line}" for line in describe_failed_trials(study.folder)))
            failures += failures_since(study.folder, self._opened_at[study.name])
        if failures:
            sys.exit("error: " + "\n".join(failures))

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) != "run_info":
            return
        self._rules_to_run = set(getattr(record, "stats", ()))
        if self.is_executing:
            self._say_plans()
            for study in () if self.workflow.touch else self.opened.values():
                plan = study.plan if study.is_planned else None
                begin(study.folder, plan, remakes_pictures=study.options.remakes_pictures)
                self._command(study).save(study.folder)
                study.rechecks.begin()

    def close(self) -> None:
        if self.is_executing or self.workflow.dryrun:
            self._say_plans()  # in a dry run, below the list of jobs
        for study in self.locked:
            with suppress(OSError):  # the next call then checks once more
                study.rechecks.end(self._is_made_from_scores)
        self.ending.close()
        super().close()

    def _command(self, study: OpenStudy) -> StudyCommand:
        """Return a command that selects a study just as this one has."""
        given, results = self.workflow.config_settings, os.path.normpath(self.top / study.path(""))
        keys, files = list(given.config_args or ()), list(map(_from_here, given.configfiles or ()))
        if self._has_other_rules:
            start = ["snakemake", "--snakefile", _from_here(self.workflow.main_snakefile)]
            start += ["--cores", "all"]
        else:
            named = [study.name] if study.name in BUILT_IN else map(_from_here, self.studies.files)
            start = ["pwmf", "run", *named]
            keys = [key for key in keys if not (key.startswith("study=") and start[2:])]
        options = ["--configfile", *files] * bool(files) + ["--config", *keys] * bool(keys)
        return StudyCommand(start, results, options, self._rules.measure.rule.name)

    def _say_plans(self) -> None:
        if not self._has_spoken:
            self._has_spoken = True
            for study in (study for study in self.opened.values() if study.is_planned):
                say(*study.notes(self._rules_to_run))

    def _needs_stand_in(self, folder: str, names: str) -> bool:
        is_plain = shell_names.is_plain(names, self._harmless_signs)
        return not is_plain and executors.starts_jobs_in_a_shell(self.workflow, folder)

    def _is_made_from_scores(self, path: Path) -> bool:
        return not self._made_from_scores.isdisjoint((path.resolve(), *path.resolve().parents))

    @cached_property
    def _made_from_scores(self) -> set[Path]:
        """What the call's jobs make from scores or restored images, in any folder."""
        dag, names = self.workflow.dag, {rule.rule.name for rule in self._filtering_rules}
        later = dag.bfs(dag.depending, *(job for job in dag.jobs if job.rule.name in names))
        return {Path(path).resolve() for job in later for path in job.products()}

    @property
    def _filtering_rules(self) -> tuple[Any, Any]:
        return self._rules.measure, self._rules.denoise

    def _check_keys(self) -> None:
        """A key that is not pwmf's may be for the user's own rules, if there are any."""
        if not self._has_other_rules:
            Studies(self._config, self.top / "results")  # which refuses it
        for key in () if self.is_module else self._config.keys() - Config.model_fields.keys():
            for meant in get_close_matches(str(key), Config.model_fields, 1, 0.8):
                say(f"note: pwmf does not read the key {key!r}; did you mean {meant!r}?")

    def _lock(self, folder: ResultsFolder) -> None:
        executors.check_cluster(self.workflow)
        twin = folder.path.with_name(shell_names.stand_in_folder(folder.path.name))
        self.ending.enter_context(working_on(folder, twin))
        if self._mends_slurm:
            slurm.mend_plugin(self.workflow.executor_settings)
            say(*slurm.cancel_left_over(folder.path))

    @property
    def _mends_slurm(self) -> bool:
        return self._is_slurm and not self.is_module

    @property
    def _is_slurm(self) -> bool:
        return self.is_executing and self.workflow.executor_plugin.name == "slurm"

    @property
    def _harmless_signs(self) -> str:
        """Slurm's plugin puts the wildcards into the path of a log, in which Slurm reads a %."""
        return "%" if not self._is_slurm or (self._mends_slurm and slurm.is_tested()) else ""

    @property
    def _has_other_rules(self) -> bool:
        return self.is_module or len(self.workflow.rules) > self._own_rule_count

    @property
    def _options(self) -> CallOptions:
        settings, rules = self.workflow.dag_settings, self._filtering_rules
        anew, remakes = (settings.forceall or rule.rule.name in settings.forcerun for rule in rules)
        retries = self._rules.measure.rule.restart_times if self.is_executing else 0
        files = (*self.studies.files, *map(str, self.workflow.configfiles))
        return CallOptions(anew, remakes, retries, files)

    def _makers(self, path: str) -> set[str]:
        return {rule.name for rule in self.workflow.rules if rule.is_producer(path)}

    def _marker_inputs(self, study: OpenStudy) -> list[str]:
        return [_marker(study.name)] * (_INPUTS_IN_A_COMMAND if study.has_misquoted_paths else 1)


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _from_here(path: str | Path) -> str:
    """A path inside the working folder is made relative, so that the folder can be moved."""
    whole, here = Path(path).resolve(), Path.cwd()
    text = str(whole.relative_to(here) if whole.is_relative_to(here) else whole)
    return "./" * text.startswith("-") + text


def _marker(study: str) -> str:
    return f".snakemake/pwmf/{file_name(shell_names.encoded(study))}.needs-update"


def _date_before(now: float, folder: ResultsFolder) -> None:
    """A copy may come from a machine whose clock is ahead, and Snakemake goes by the times."""
    for path in folder.path.rglob("*.*"):
        with suppress(OSError):
            is_kept_alive = path.parent == folder.runs or path.name == "lock.json"
            if path.stat().st_mtime >= now and not is_kept_alive:
                os.utime(path, (now - 1, now - 1))


def _is_given(option: str) -> bool:
    """Snakemake does not tell a workflow of these options. They may be abbreviated."""
    words = (word.partition("=")[0] for word in sys.argv[1:])
    return any(option.startswith(word) and len(word) > len("--un") for word in words)
