# The names and functions that the rules share. docs/architecture.md explains how they fit together.

import sys
import uuid
from functools import cache
from pathlib import Path

from pwmf.pipeline import executors
from pwmf.pipeline.jobs import refusals, study_of
from pwmf.study.plan.batches import Plan
from pwmf.study.plan.requests import batch_request, picture_request
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store
from pwmf.study.spec.config import BUILT_IN

IS_MODULE = not Path(workflow.basedir).samefile(Path(workflow.snakefile).parents[2])
PLAN_NAME = uuid.uuid4().hex[:8]

# Snakemake cannot pass every name on to a cluster, so the files of submitted jobs are in a folder
# that has the study's name in hexadecimal.
SCRATCH = ".snakemake/pwmf/{hex}"


wildcard_constraints:
    study="[^/]+",
    hex="[0-9a-f]+",


@cache
@refusals()
def folder(study):
    """A job on a node takes the study as it was planned, whatever has become of its file."""
    if workflow.is_main_process:
        return invocation.folder(study)
    return ResultsFolder(TOP / "results" / study)


@cache
@refusals()
def plan(study):
    if workflow.is_main_process:
        return invocation.plan(study, rules.measure.rule)
    return Plan.load(folder(study))


def environment(wildcards):
    """Under `--sdm conda`, jobs get the environment that planned them, and so the planned code."""
    methods = {str(method) for method in workflow.deployment_settings.deployment_method}
    return sys.prefix if "conda" in methods and Path(sys.prefix, "conda-meta").is_dir() else None


@cache
def stored_runs(study):
    """Their times set a job's time limit, which a node has no use for."""
    return Store(folder(study), strict=False).jobs if workflow.is_main_process else []


def requested_resources(wildcards):
    study = study_of(wildcards)
    if not wildcards.get("batch"):
        return picture_request(folder(study).study, wildcards.job, stored_runs(study))
    if wildcards.batch not in plan(study).jobs:
        sys.exit("a later run has taken this job's work over")
    return batch_request(folder(study).study, plan(study), wildcards.batch)


def requested_or_default(key, resource):
    def value(wildcards, input, attempt, threads, rulename):
        context = {"input": input, "attempt": attempt, "threads": threads, "rulename": rulename}
        default = executors.default_resource(workflow, resource, wildcards, **context)
        return requested_resources(wildcards).get(key, default)

    return value


# Each attempt asks for more.
JOB_RESOURCES = {
    "mem_mb": lambda wildcards, attempt: attempt * requested_resources(wildcards)["mem_mb"],
    "runtime": lambda wildcards, attempt: attempt * requested_resources(wildcards)["runtime"],
    "gpu": requested_or_default("gpu", "gpu"),
    "slurm_partition": requested_or_default("partition", "slurm_partition"),
    "cpus_per_task": requested_or_default("threads", "cpus_per_task"),
}
