# The functions that give the rules their inputs, parameters and resources.

import sys
import uuid
from functools import cache
from pathlib import Path

from pwmf.core.sources import closure, digest, fingerprint
from pwmf.pipeline import snakemake_patches
from pwmf.pipeline.jobs import refusals
from pwmf.pipeline.launching import BUILT_IN, PAPER_STEPS, STEPS
from pwmf.pipeline.lock import StudyLock
from pwmf.study.plan import costs
from pwmf.study.plan.batches import Plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import images_key, made_from, noisy_key
from pwmf.study.results.store import Store

IS_MODULE = (
    Path(workflow.main_snakefile).parent.resolve() != Path(workflow.snakefile).parents[2].resolve()
)
PLAN_NAME = uuid.uuid4().hex[:8]

STUDY_RECORD = "results/{study}/work/study.json"
CLEAN_IMAGES = "results/{study}/work/images.json"
PLAN_RECORD = "results/{study}/work/plan.json"
# `options` is empty, or names other noise than the paper's, as in "_clipped_rounded".
CASE_WILDCARDS = {"image": "[^/]+", "sigma": "[^/_]+", "p": "[^/_]+", "options": "(_[a-z-]+)*"}


wildcard_constraints:
    study="[^/]+",


# Studies. Each is read and planned when Snakemake first asks about it.


@cache
def results():
    """This is results/, unless a workflow that uses this one as a module gives it a prefix."""
    return Path(rules.measure.output[0]).parents[3]


@cache
def studies():
    from pwmf.pipeline.config import Config
    from pwmf.pipeline.studies import Studies

    own = {key: x for key, x in config.items() if key in Config.model_fields or not IS_MODULE}
    return Studies(own, results(), PLAN_NAME)


@refusals()
def chosen_study():
    return studies().chosen


@cache
@refusals()
def folder(study):
    """A job on a node takes the study as it was planned, whatever has become of its file."""
    return studies().folder(study) if workflow.is_main_process else ResultsFolder(results() / study)


@cache
@refusals()
def plan(study):
    if not workflow.is_main_process:
        return Plan.load(folder(study))
    settings = workflow.dag_settings
    forced = settings.forceall or rules.measure.rule.name in settings.forcerun
    retries = rules.measure.rule.restart_times if workflow.executor_plugin else 0
    return studies().plan(study, forced, retries)


@cache
def store(study):
    """Only the submitting process needs it, to ask for time."""
    return Store(folder(study), strict=False, only=None if workflow.is_main_process else set())


@cache
def study_report(study):
    from pwmf.pipeline.reports import report_of

    return report_of(folder(study))


@refusals()
def case_of(wildcards):
    return folder(wildcards.study).case_named(wildcards)


@refusals()
def run_of(wildcards):
    return folder(wildcards.study).run_named(wildcards)


def batch_of(wildcards):
    batches = plan(wildcards.study).batches
    return batches.get(wildcards.batch) or sys.exit("a later run has taken this job's work over")


# Files


def named(paths):
    """Snakemake adds a module's prefix itself."""
    return [str(path.relative_to(results().parent)) for path in paths]


def noisy_files(study, cases):
    return named(map(folder(study).noisy, cases)) if folder(study).study.has_noisy_files else []


def batch_noisy_files(wildcards):
    return noisy_files(wildcards.study, batch_of(wildcards).cases(folder(wildcards.study).study))


def archives(study):
    planned = plan(study)
    names = [*planned.finished, *(f"{batch}.npz" for batch in planned.batches)]
    return named(folder(study).runs / name for name in sorted(names))


def figure_files(study):
    names = study_report(study).charts()
    return [f"results/{study}/figures/{name}.{kind}" for name in names for kind in ("png", "pdf")]


def figure_inputs(wildcards):
    study, charts = wildcards.study, study_report(wildcards.study).charts()
    if wildcards.figure not in charts:
        sys.exit(f"error: {study} has no figure {wildcards.figure!r}; it has {', '.join(charts)}")
    seed, pictures = folder(study).study.shown_seed, charts[wildcards.figure].pictures
    restored = named(folder(study).restored(name, case, seed) for case, name in pictures)
    data = [f"results/{study}/{name}" for name in charts[wildcards.figure].data]
    return data + restored + noisy_files(study, dict.fromkeys(case for case, _ in pictures))


def shown_images(study):
    """A swept method is shown at its best, which is known only once the runs are collected."""
    from pwmf.report.gallery import shown_files

    checkpoints.collect.get(study=study)
    return named(shown_files(folder(study)))


def table_files(names):
    paths = expand("results/{{study}}/tables/{name}.{kind}", name=names, kind=["csv", "md", "tex"])
    return [report(path, category="Tables", subcategory=Path(path).suffix[1:]) for path in paths]


def tables_rule(study):
    if study not in BUILT_IN:
        return rules.tables
    return rules.demo_tables if study == "demo" else rules.paper_tables


def step_outputs(study, step):
    """Return what all the jobs of one rule make for a study."""
    if step == "noise":
        return named(map(folder(study).noisy, folder(study).study.seeds))
    if step in ("measure", "denoise", "figures"):
        return {"measure": archives, "denoise": shown_images, "figures": figure_files}[step](study)
    outputs = (tables_rule(study) if step == "tables" else getattr(rules, step)).output
    return named(Path(str(path).format(study=study)) for path in outputs)


def all_outputs(study):
    """Snakemake makes a deleted file again only if it is asked for by name."""
    steps = ["describe", "images", "collect", "tables", "figures", "page"]
    steps += ["noise"] if folder(study).study.has_noisy_files else []
    steps += PAPER_STEPS if study in BUILT_IN else []
    return [path for step in steps for path in step_outputs(study, step)]


# What each output is made from. It holds this key, and is made again when the key changes.


def study_key(wildcards):
    return folder(wildcards.study).study.key


def clean_images_key(wildcards):
    return images_key(folder(wildcards.study).study)


def noisy_file_key(wildcards):
    return noisy_key(folder(wildcards.study).study, case_of(wildcards))


def measurements_key(wildcards):
    from pwmf.pipeline.reports import report_code

    return digest(study_key(wildcards), plan(wildcards.study).made_from, report_code())


# Resources. Each attempt asks for more.


def environment(wildcards):
    """Under `--sdm conda`, jobs get the environment that planned them, and so the planned code."""
    methods = {str(method) for method in workflow.deployment_settings.deployment_method}
    return sys.prefix if "conda" in methods and Path(sys.prefix, "conda-meta").is_dir() else None


def series_of(wildcards):
    if wildcards.get("batch"):
        return folder(wildcards.study).study.series[batch_of(wildcards).series]
    return folder(wildcards.study).variants[wildcards.label][0]


def asked(wildcards):
    return series_of(wildcards).denoiser.resources


def job_threads(wildcards):
    return asked(wildcards).get("threads", 1)


def job_megabytes(wildcards, attempt):
    study, is_batch = folder(wildcards.study).study, wildcards.get("batch")
    cases = batch_of(wildcards).cases(study) if is_batch else [case_of(wildcards)]
    return attempt * asked(wildcards).get("mem_mb", costs.megabytes(cases))


def batch_minutes(wildcards, attempt):
    return attempt * asked(wildcards).get("runtime", batch_of(wildcards).minutes)


def run_minutes(wildcards, attempt):
    speed = costs.Speed.measured(series_of(wildcards), store(wildcards.study))
    seconds = max(speed.longest, costs.run_seconds(series_of(wildcards), (), speed).max())
    return attempt * asked(wildcards).get("runtime", costs.minutes(seconds))


def asked_or_default(key, resource):
    def value(wildcards, input, attempt, threads, rulename):
        context = {"input": input, "attempt": attempt, "threads": threads, "rulename": rulename}
        default = snakemake_patches.default_resource(workflow, resource, wildcards, **context)
        return asked(wildcards).get(key, default)

    return value


JOB_RESOURCES = {
    "mem_mb": job_megabytes,
    "gpu": asked_or_default("gpu", "gpu"),
    "slurm_partition": asked_or_default("partition", "slurm_partition"),
    # `threads` is cut down to the cores of the submitting machine.
    "cpus_per_task": asked_or_default("threads", "cpus_per_task"),
}


# Around the jobs


def running():
    from pwmf.pipeline import driver

    return driver.running(workflow, studies(), is_module=IS_MODULE)


def unlock():
    for name in {*workflow.dag_settings.targets} & {*BUILT_IN} or [chosen_study()]:
        StudyLock(folder(name)).path.unlink(missing_ok=True)


snakemake_patches.keep_names_text()
if workflow.is_main_process:
    snakemake_patches.check_outputs_by_content(workflow, made_from)
    snakemake_patches.wake_scheduler_once()
    snakemake_patches.around_jobs(workflow, running, unlock)
