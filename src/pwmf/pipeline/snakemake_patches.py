"""Every change that this project makes to Snakemake and its Slurm plugin, each with its reason.

They rely on internals, so pyproject.toml bounds the versions of both. tests/pipeline/ tries each
of them, and tests/cluster/ those of the plugin on a real Slurm.
"""

import asyncio
import os
import re
import shlex
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake_interface_executor_plugins import utils
from snakemake_interface_executor_plugins.executors.real import RealExecutor

from pwmf.core.errors import InputError
from pwmf.pipeline import slurm

_SUBMIT_LIMIT = re.compile(r"MaxSubmit|GrpSubmit|temporarily un")
_SUBMIT_PAUSE_SECONDS = 10
_LONGEST_POLL_SECONDS = 30


def after(owner: Any, name: str, action: Callable[[], None]) -> None:
    """Make a method of one object do something more."""
    original = getattr(owner, name)

    def extended(*arguments: Any, **options: Any) -> None:
        original(*arguments, **options)
        action()

    setattr(owner, name, extended)


def check_outputs_by_content(workflow: Any, made_from: Callable[[Path], str | None]) -> None:
    """Run a job again if its first output does not hold the job's parameter `made_from`.

    Snakemake compares parameters with its records in .snakemake/, which stay behind when a results
    folder is copied or moved. It would then take any output for up to date.
    """

    def patch() -> None:
        dag, update_needrun = workflow.dag, workflow.dag.update_needrun
        checked: set[Any] = set()

        async def update(*arguments: Any, **options: Any) -> None:
            for job in set(dag.jobs) - checked:
                checked.add(job)
                first = Path(job.output[0]) if hasattr(job.rule.params, "made_from") else None
                if first and first.exists() and made_from(first) != job.params.made_from:
                    dag.forcefiles.add(job.output[0])
            # It does not look at a job below one that must run, though it will not run it for an
            # `ancient` input. With nothing found below, it looks at every job.
            dag.bfs = lambda *_: ()
            try:
                await update_needrun(*arguments, **options)
            finally:
                del dag.bfs

        dag.update_needrun = update

    after(workflow, "_prepare_dag", patch)


def around_jobs(
    workflow: Any, context: Callable[[], AbstractContextManager[None]], unlock: Callable[[], None]
) -> None:
    """Enter a context for as long as Snakemake holds its own lock, and add to what --unlock does.

    The hooks cannot hold a lock: `--no-hooks` and modules skip them, and an interrupt calls none.
    """

    def patch() -> None:
        own_lock = workflow.persistence.lock

        @contextmanager
        def lock() -> Iterator[None]:
            with own_lock(), context():
                yield

        workflow.persistence.lock = lock
        after(workflow.persistence, "cleanup_locks", unlock)

    after(workflow, "_prepare_dag", patch)


def default_resource(workflow: Any, name: str, *arguments: Any, **context: Any) -> Any:
    """Return what --default-resources says. A rule that sets a resource has no way back to it."""
    default = workflow.resource_settings._parsed_default_resources.get(name)
    return default.evaluate(*arguments, **context, async_run=workflow.async_run).value


def wake_scheduler_once() -> None:
    """Keep at most one timer that wakes the scheduler.

    It sets a timer each time that it wakes, for a timer or for a finished job, so every job adds
    one for good. Each waking evaluates the parameters and resources of all waiting jobs again.
    """

    def wake_after(scheduler: Any, delay: float) -> None:
        def wake() -> None:
            scheduler.has_timer = False
            scheduler._open_jobs.release()

        if not getattr(scheduler, "has_timer", False):
            scheduler.has_timer = True
            timer = threading.Timer(delay, wake)
            timer.daemon = True  # or else the process would wait for it at the end
            timer.start()

    JobScheduler._schedule_reevalutation = wake_after


@cache
def keep_names_text() -> None:
    """Mend the places where Snakemake lets a shell, or its own parser, take a name apart."""
    # It uses sys.executable unquoted, so an awkward path goes by way of PATH.
    if shlex.quote(sys.executable) != sys.executable:
        interpreter = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(interpreter.parent), *os.get_exec_path()])
        sys.executable = interpreter.name

    # It quotes arguments for Python, and a shell expands those that get double quotes.
    format_value = utils.format_cli_value

    def format_for_shell(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
        text = format_value(value, quote, base64_encode)
        return shlex.quote(str(value)) if isinstance(value, str) and text == repr(value) else text

    utils.format_cli_value = format_for_shell

    # It sends a job's wildcards to a cluster node as a list, which it splits at every comma and
    # strips of quotes. A job with such a value is named by its output.
    job_arguments = RealExecutor.get_job_args

    def arguments_by_output(executor: Any, job: Any, **options: Any) -> str:
        text, specs = job_arguments(executor, job, **options), job.get_target_spec()
        values = (value for spec in specs for value in spec.wildcards_dict.values())
        if job.is_group() or not any(set(value) & set(",'\"") for value in values):
            return text
        listed = utils.format_cli_arg("--target-jobs", utils.encode_target_jobs_cli_args(specs))
        return text.replace(listed, shlex.quote(str(job.output[0])))

    RealExecutor.get_job_args = arguments_by_output


def mend_slurm_plugin(settings: Any, results: Path) -> None:
    """Refuse job arrays, and make the plugin bear with limits, purged jobs and awkward names."""
    # It gives every task of an array the first one's resources, and as a script its command too.
    if re.search(r"(\ball|measure|denoise)\b", settings.array_jobs or ""):
        raise InputError(
            "Slurm's job arrays cannot be used: leave out --slurm-array-jobs. Each job already "
            "holds many runs, and --config batch_size=N makes them fewer"
        )
    if not settings.array_jobs:
        settings.pass_command_as_script = True  # or else a second shell reads the command
    _patch_slurm_executor(results)


@cache
def _patch_slurm_executor(results: Path) -> None:
    import snakemake_executor_plugin_slurm as plugin

    executor, wildcards_text = plugin.Executor, plugin.get_job_wildcards
    check_jobs, report_error = executor.check_active_jobs, executor._report_job_error_threadsafe

    # It puts the wildcards into the log's path, where Slurm expands any %, and into the comment.
    # With a tag in their place, a later run can find the jobs of a study.
    def tag(job: Any) -> str:
        study = None if job.is_group() else job.wildcards.get("study")
        return slurm.study_tag(results / study) if study else wildcards_text(job)

    # It waits for ever for a job that has left squeue, and forgets all jobs if one query fails.
    async def check(self: Any, active: list[Any]) -> AsyncIterator[Any]:
        async def query(*_: Any) -> tuple[dict[str, str], float]:
            ids, clusters = [job.external_jobid for job in active], self._submitted_job_clusters
            return await asyncio.to_thread(slurm.job_states, self.run_uuid, ids, clusters), 0.0

        plugin.query_job_status = query
        async for job in check_jobs(self, active):
            yield job
        first = self.workflow.executor_settings.init_seconds_before_status_checks
        pause = self.next_seconds_between_status_checks
        self.next_seconds_between_status_checks = min(pause, max(first, _LONGEST_POLL_SECONDS))

    # It fails a job that a limit on the number of jobs keeps out of the queue.
    def wait_or_report(self: Any, submitted: Any, msg: str) -> None:
        if not _SUBMIT_LIMIT.search(msg.partition("sbatch call:")[0]):
            return report_error(self, submitted, msg)
        if not vars(self).setdefault("has_waited", False):
            self.has_waited = True
            self.logger.warning(
                "Slurm's limit on jobs is reached, so the others wait. A lower --jobs avoids this."
            )
        time.sleep(_SUBMIT_PAUSE_SECONDS)
        with suppress(RuntimeError):  # the run is ending
            self._job_submission_executor.submit(self.run_job, submitted.job)
        return None

    plugin.get_job_wildcards = tag
    executor.check_active_jobs, executor._report_job_error_threadsafe = check, wait_or_report
