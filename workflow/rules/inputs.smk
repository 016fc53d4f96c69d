# What each job needs, and whether its output is out of date. Only the main process reads this.

from pwmf.core.sources import closure, digest, fingerprint
from pwmf.pipeline.invocation import Invocation, say
from pwmf.pipeline.reports import report_code
from pwmf.pipeline.studies import DEMO_NOTICE
from pwmf.report.sweep import TABLES as SWEEP_TABLES
from pwmf.study.plan.pictures import find_run, lacks_pictures, picture_jobs, remove_shown_pictures
from pwmf.study.results.image_files import images_key, noisy_key, outdated_noisy_cases
from pwmf.study.spec.config import PAPER_STEPS, STEPS

STUDY_RECORD = "results/{study}/work/study.json"
PLAN_RECORD = "results/{study}/work/plan.json"
CLEAN_IMAGES = "results/{study}/work/images.json"
NOISY_IMAGES = "results/{study}/work/noisy.done"
NOISY_FILE = "results/{study}/noisy/{case}.tif"
RESTORED_FILE = "results/{study}/restored/{run}.tif"
SHOWN_LIST = "results/{study}/work/shown.json"
PROVENANCE = "results/{study}/provenance.json"
MEASUREMENTS = ["results/{study}/measurements.csv", "results/{study}/baseline.csv"]
SUMMARY = "results/{study}/summary.md"
SWEEP = "".join(f"(?!{name}/)" for name in BUILT_IN) + "[^/]+"
# The rules that write tables, each with its studies, its further inputs and its tables' names.
TABLE_RULES = {"tables": (SWEEP, [], SWEEP_TABLES)}
OUTDATED_PICTURES = set()

with refusals():
    invocation = Invocation(workflow, config, TOP, PLAN_NAME, IS_MODULE)


@cache
@refusals()
def chosen_study():
    if invocation.studies.chosen == "demo" and not invocation.studies.config.study:
        say(DEMO_NOTICE)
    return invocation.studies.chosen


def made_from(path, key):
    """Return an input function that runs a job again if its output lacks `key(wildcards)`."""

    @refusals()
    def trigger(wildcards):
        study, output = wildcards.study, TOP / path.format(**wildcards)
        return invocation.trigger(study, invocation.is_outdated(study, output, key(wildcards)))

    return trigger


@cache
def source_key(module):
    return fingerprint(closure([module]))


def measurements_key(wildcards):
    planned = plan(study_of(wildcards))
    return digest(planned.outcome_key, report_code())


def noisy_file_key(wildcards):
    results = folder(wildcards.study)
    return noisy_key(results.study, results.case_named(wildcards.case))


def clean_and_noisy_images(wildcards):
    study = study_of(wildcards)
    noisy = [NOISY_IMAGES] if folder(study).study.has_noisy_files else []
    return expand([STUDY_RECORD, CLEAN_IMAGES, *noisy], study=study)


def measured_runs(study):
    return invocation.flag(study, "measured", is_due=bool(plan(study).batches))


def shown_pictures(study):
    jobs = picture_jobs(folder(study).study)
    return [f"{invocation.scratch(study)}/{job}.restored" for job in jobs]


@refusals()
def named_picture(wildcards):
    """Return the output of the job that makes one restored image, and note whether it is due."""
    results, study = folder(wildcards.study), wildcards.study
    if results.study.is_adaptive:
        plan(study)  # which finds the settings that are chosen so far
    run = results.run_named(wildcards.run)
    job = f"{run.key}_{digest(wildcards.run)}"
    if invocation.is_outdated(study, TOP / RESTORED_FILE.format(**wildcards), run.key):
        OUTDATED_PICTURES.add(job)
    return f"{invocation.scratch(study)}/{job}.restored"


@refusals()
def request_flag(wildcards):
    """Return the input of a submitted job. That of `measure` stands for a stage's batches."""
    study, job = study_of(wildcards), wildcards.get("job", "runs")
    if job == "runs" and (batch := plan(study).batches.get(wildcards.batch)) and batch.stage:
        return invocation.flag(study, f"stage{batch.stage}", is_due=True)
    is_forced = invocation.is_forced(rules.denoise.rule) or workflow.dag_settings.forcetargets
    is_due = is_forced or job in {"runs", *OUTDATED_PICTURES}
    if group := picture_jobs(folder(study).study).get(job):
        if invocation.is_executing and invocation.is_forced(rules.denoise.rule):
            remove_shown_pictures(folder(study), group)
        is_due = is_due or lacks_pictures(folder(study), group, measurements_key(wildcards))
    return invocation.flag(study, job, is_due)


def runs_of_earlier_stage(wildcards):
    jobs = plan(study_of(wildcards)).jobs_of_stage(int(wildcards.stage) - 1)
    return expand(f"{SCRATCH}/{{batch}}.measured", hex=wildcards.hex, batch=jobs)


def request_inputs(wildcards):
    results = folder(study := study_of(wildcards))
    inputs = [STUDY_RECORD, CLEAN_IMAGES, invocation.trigger(study, is_outdated=True)]
    if wildcards.job == "runs":
        inputs += [PLAN_RECORD, *clean_and_noisy_images(wildcards)]
    elif wildcards.job in picture_jobs(results.study):
        inputs.append(SHOWN_LIST)
    else:
        inputs += [PLAN_RECORD] if results.study.is_adaptive else []
        if results.study.has_noisy_files:
            _, run = find_run(results.study, wildcards.job)
            inputs.append(results.noisy(run.case).relative_to(TOP))
    return expand(inputs, study=study)


def figure_inputs(wildcards):
    """Some figures show pictures, and the paper's show more than the measurements."""
    evidence = ["similarity", "theorems"] if wildcards.study in BUILT_IN else []
    return step_outputs(wildcards.study, "images", "denoise", *evidence)


@refusals()
def step_outputs(study, *steps):
    """Return what all the jobs of some rules make for a study."""
    folder(study)  # which refuses a study that cannot be read
    files = measured_runs(study) if "measure" in steps else []
    files += shown_pictures(study) if "denoise" in steps else []
    files += figure_files(invocation.figure_names[study]) if "figures" in steps else []
    tables = {"paper": "paper_tables", "paper-full": "paper_tables", "demo": "demo_tables"}
    for step in (step for step in steps if step not in ("measure", "denoise", "figures")):
        outputs = getattr(rules, tables.get(study, step) if step == "tables" else step).output
        files += [Path(path).relative_to(TOP) for path in outputs]
    return [str(path).format(study=study) for path in files]


def all_outputs(study):
    """Snakemake makes a deleted file again only if it is asked for by name."""
    steps = ["describe", "images", "collect", "tables", "figures", "page"]
    steps += ["noise"] if folder(study).study.has_noisy_files else []
    steps += PAPER_STEPS if study in BUILT_IN else []
    verdict = [f"{invocation.scratch(study)}/verdict"] if IS_MODULE and plan(study).batches else []
    return step_outputs(study, *steps) + verdict


def table_files(names):
    paths = expand("results/{{study}}/tables/{name}.{kind}", name=names, kind=["csv", "md", "tex"])
    tables = [report(it, category="Tables", subcategory=Path(it).suffix[1:]) for it in paths]
    return tables + expand("results/{{study}}/tables/latex/{name}.tex", name=names)


def figure_files(names):
    stems = [f"results/{{study}}/figures/{name}" for name in names]
    pictures = [report(f"{stem}.png", category="Figures") for stem in stems]
    return pictures + [f"{stem}.pdf" for stem in stems]
