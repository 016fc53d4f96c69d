"""What must hold for Snakemake to start this workflow's jobs, here or on a cluster."""

import shlex
import sys
from pathlib import Path
from typing import Any

from snakemake.resources import Resources

from pwmf.core.disk import atomic_path
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.core.threads import MAX_THREADS


def check_file_system(workflow: Any) -> None:
    """Refuse storage plugins, and nodes that do not share the working folder."""
    settings = workflow.storage_settings
    shared = {usage.item_to_choice() for usage in settings.shared_fs_usage}
    if settings.default_storage_provider or "input-output" not in shared:
        raise InputError(
            "a study needs a file system that all of its jobs share, since they store each run as "
            "it ends; leave out --default-storage-provider and --shared-fs-usage"
        )


def check_cluster(workflow: Any) -> None:
    """Refuse what Snakemake would hand to a node's shell with the wrong quotes."""
    check_file_system(workflow)  # an executor may have changed the settings
    texts = [Path.cwd(), workflow.main_snakefile, *(workflow.config_settings.config_args or ())]
    for text in map(str, texts if workflow.non_local_exec else ()):
        if "'" in text and set(text) & set('"$`\\'):
            raise InputError(
                f"Snakemake cannot pass {text} on to a cluster, as it has both an apostrophe and "
                'one of "$`\\; rename it'
            )


def starts_jobs_in_a_shell(workflow: Any, folder: str) -> bool:
    """Whether the jobs that fill a folder of the results get their wildcards as a command line."""
    if not workflow.executor_plugin or workflow.dryrun:
        return False
    is_submitted = workflow.non_local_exec and folder not in ("work/images", "noisy")
    return is_submitted or not workflow.execution_settings.use_threads


def allow_more_threads_than_cores(workflow: Any) -> None:
    """On a cluster, the submitting machine's cores must not limit those that a job asks for."""
    if workflow.remote_exec or (workflow.executor_plugin and workflow.non_local_exec):
        workflow.register_resource("_cores", MAX_THREADS)


def make_interpreter_quotable(workflow: Any) -> None:
    """Snakemake gives sys.executable to a shell unquoted, so an awkward one gets a stand-in."""
    real = sys.executable
    if shlex.quote(real) != real:
        name = Path(".snakemake", "pwmf", f"python-{digest(real)}")
        # Local jobs start in the working folder, and a cluster's where Snakemake was started.
        for path in (path for path in (name, workflow.workdir_init / name) if not path.exists()):
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as partial:
                partial.write_text(f'#!/bin/sh\nexec {shlex.quote(real)} "$@"\n')
                partial.chmod(0o755)
        whole = str(name.absolute())
        sys.executable = whole if shlex.quote(whole) == whole else str(name)


def default_resource(workflow: Any, name: str, wildcards: Any, **context: Any) -> Any:
    """Return what --default-resources says. A rule that sets a resource has no way back to it."""
    defaults = Resources.from_mapping(workflow.resource_settings.default_resources or {})
    return defaults.get(name).evaluate(wildcards, **context, async_run=workflow.async_run).value
