"""All that Slurm and its Snakemake plugin need. It is applied only when that is the executor.

`mend_plugin` relies on the plugin's internals, so it leaves untested versions alone.
tests/cluster/ tries it on a real Slurm.
"""

import asyncio
import getpass
import os
import re
import subprocess
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.pipeline.jobs import results_path

TESTED_PLUGIN = "2.8."

_SUBMIT_LIMIT = re.compile(r"MaxSubmit|GrpSubmit|temporarily un")
_SUBMIT_PAUSE_SECONDS = 5
_TRIES_WITH_EMPTY_QUEUE = 3
_LONGEST_POLL_SECONDS = 30
_ANSWER_SECONDS = 60
_CANCEL_SECONDS = 120
_NO_ROOM = (
    "Slurm takes no job, though you have none in its queue. Your site may need an account: add "
    "--default-resources slurm_account=NAME. "
)


def job_states(name: str, ids: list[str], clusters: set[str]) -> dict[str, str]:
    """Return the states of the jobs that were submitted under a name, if Slurm answers.

    A job that has left the queue's memory is looked up with sacct. Where that does not work, it is
    UNKNOWN, and Snakemake judges it by its outputs, which appear whole or not at all.
    """
    where = [f"--clusters={','.join(clusters)}"] if clusters else []
    rows = _queue("%i|%T", "--states=all", f"--name={name}", *where)
    if rows is None:
        return {}
    states = {job: state for _, job, state in rows}
    if gone := [job for job in ids if job not in states]:
        options = ["--allocations", "--noheader", "--parsable2", "--format=JobIdRaw,State"]
        past = _table("sacct", *options, f"--jobs={','.join(gone)}", *where) or []
        states |= dict.fromkeys(gone, "UNKNOWN") | {job: state for _, job, state in past}
    # A preempted job that Slurm will run again is PENDING, so this one is over.
    return {job: "FAILED" if state == "PREEMPTED" else state for job, state in states.items()}


def cancel_left_over(folder: Path) -> Iterator[str]:
    """Cancel the jobs that a dead run of a study has left, and wait for them to end."""

    def live() -> list[tuple[str, str, str]]:
        return [row for row in _own_jobs() or () if row[2].endswith(_study_tag(folder))]

    if jobs := live():
        for cluster in {cluster for cluster, _, _ in jobs}:
            where = [f"--clusters={cluster}"] if cluster else []
            _table("scancel", *where, *(job for at, job, _ in jobs if at == cluster))
        yield f"Cancelled {len(jobs)} job(s) of an earlier run. Their finished runs are kept."
        deadline = time.monotonic() + _CANCEL_SECONDS
        while live() and time.monotonic() < deadline:
            time.sleep(1)


def is_tested() -> bool:
    return version("snakemake-executor-plugin-slurm").startswith(TESTED_PLUGIN)


def mend_plugin(settings: Any) -> None:
    """Refuse job arrays, and make the plugin bear with limits, hidden jobs and purged ones."""
    # It gives every task of an array the first one's resources, and as a script its command too.
    if re.search(r"(\ball|measure|denoise)\b", settings.array_jobs or ""):
        raise InputError(
            "Slurm's job arrays cannot be used: leave out --slurm-array-jobs. Each job already "
            "holds many runs"
        )
    if is_tested():
        settings.pass_command_as_script = True  # or else a second shell reads the command
        _patch_executor()


@cache
def _patch_executor() -> None:
    import snakemake_executor_plugin_slurm as plugin

    executor, wildcards_text = plugin.Executor, plugin.get_job_wildcards
    check_jobs, report_error = executor.check_active_jobs, executor._report_job_error_threadsafe
    exit_on_input_error: dict[Any, int] = {}

    # It puts the wildcards into a job's comment. With a tag there, a later run can find the job.
    def tag(job: Any) -> str:
        with suppress(StopIteration, LookupError, AttributeError):  # a group, or a user's own rule
            return _study_tag(results_path(job))
        return wildcards_text(job)

    # It waits for ever for a job that has left squeue, and forgets all jobs if one query fails.
    async def check(self: Any, active: list[Any]) -> AsyncIterator[Any]:
        async def query(*_: Any) -> tuple[dict[str, str], float]:
            ids, clusters = [job.external_jobid for job in active], self._submitted_job_clusters
            return await asyncio.to_thread(job_states, self.run_uuid, ids, clusters), 0.0

        plugin.query_job_status = query
        async for job in check_jobs(self, active):
            yield job
        first = self.workflow.executor_settings.init_seconds_before_status_checks
        pause = self.next_seconds_between_status_checks
        self.next_seconds_between_status_checks = min(pause, max(first, _LONGEST_POLL_SECONDS))

    # It fails a job that a limit on the number of jobs keeps out of the queue.
    def wait_or_report(self: Any, submitted: Any, msg: str) -> None:
        answer = msg.partition("sbatch call:")[0].strip()
        if not _SUBMIT_LIMIT.search(answer):
            return report_error(self, submitted, msg)
        # Waiting helps only if jobs of the user's are there to end. One may have ended just now.
        is_queue_empty = _own_jobs() == []
        exit_on_input_error[self] = exit_on_input_error.get(self, 0) + 1 if is_queue_empty else 0
        if exit_on_input_error[self] >= _TRIES_WITH_EMPTY_QUEUE:
            return self.workflow.scheduler.executor_error_callback(WorkflowError(_NO_ROOM + answer))
        if not is_queue_empty and not vars(self).setdefault("has_waited", False):
            self.has_waited = True
            self.logger.warning(f"{answer} The others wait. A lower --jobs avoids this.")
        time.sleep(_SUBMIT_PAUSE_SECONDS)
        with suppress(RuntimeError):  # the run is ending
            self._job_submission_executor.submit(self.run_job, submitted.job)
        return None

    plugin.get_job_wildcards, executor.check_active_jobs = tag, check
    executor._report_job_error_threadsafe = wait_or_report


def _study_tag(folder: Path) -> str:
    return f"pwmf-{digest(str(folder.resolve()))}"


def _own_jobs() -> list[tuple[str, str, str]] | None:
    """Return the user's jobs with their comments. Asking all clusters takes a database."""
    query = ("%i|%k", f"--user={getpass.getuser()}")
    everywhere = _queue(*query, "--clusters=all")
    return _queue(*query) if everywhere is None else everywhere


def _queue(columns: str, *options: str) -> list[tuple[str, str, str]] | None:
    return _table("squeue", "--all", "--noheader", f"--format={columns}", *options)


def _table(*command: str) -> list[tuple[str, str, str]] | None:
    """Return each line's cluster, its first field and its second's first word; or None."""
    # These variables hold the user's own filters, which would hide jobs.
    filters = ("SQUEUE_", "SACCT_", "SCANCEL_")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(filters)}
    try:
        printed = subprocess.check_output(
            command, env=plain, stderr=subprocess.DEVNULL, timeout=_ANSWER_SECONDS
        )
    except (OSError, subprocess.SubprocessError):
        return None
    rows, cluster = [], ""
    for line in printed.decode(errors="replace").splitlines():
        first, bar, second = line.partition("|")
        if bar:
            rows.append((cluster, first.strip(), second.strip().partition(" ")[0]))
        elif line.startswith("CLUSTER: "):
            cluster = line.removeprefix("CLUSTER: ").strip()
    return rows
