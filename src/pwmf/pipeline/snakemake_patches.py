"""Every change that this project makes to Snakemake, each with its reason.

They rely on internals, so pyproject.toml bounds Snakemake's version, and
tests/pipeline/test_snakemake_patches.py tries each of them.
"""

import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins import utils
from snakemake_interface_executor_plugins.executors.real import RealExecutor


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
            await update_needrun(*arguments, **options)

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
