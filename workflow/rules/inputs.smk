# What each job needs, and whether its output is out of date. Only the main process reads this.

from pwmf.core.sources import closure, digest, fingerprint
from pwmf.pipeline.config import PAPER_STEPS, STEPS
from pwmf.pipeline.invocation import Invocation, say
from pwmf.pipeline.studies import DEMO_NOTICE
from pwmf.study.plan.pictures import find_run, picture_jobs
from pwmf.study.results.image_files import images_key, noisy_key, outdated_noisy_cases

STUDY_RECORD = "results/{study}/work/study.json"
PLAN_RECORD = "results/{study}/work/plan.json"
CLEAN_IMAGES = "results/{study}/work/images.json"
NOISY_IMAGES = "results/{study}/work/noisy.done"
NOISY_FILE = "results/{study}/noisy/{case}.tif"
RESTORED_FILE = "results/{study}/restored/{run}.tif"
SHOWN_LIST = "results/{study}/work/shown.json"
PROVENANCE = "results/{study}/provenance.json"
MEASUREMENTS = ["results/{study}/measurements.csv", "results/{study}/baseline.csv"]
SUMMARY = report("results/{study}/summary.md", category="Summary")
SWEEP = "".join(f"(?!{name}/)" for name in BUILT_IN) + "[^/]+"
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
        is_outdated = invocation.is_outdated(TOP / path.format(**wildcards), key(wildcards))
        return invocation.trigger(wildcards.study, is_outdated)

    return trigger


@cache
def source_key(module):
    return fingerprint(closure([module]))


def measurements_key(wildcards):
    return invocation.measurements_key(wildcards.study, plan(wildcards.study))


def noisy_file_key(wildcards):
    results = folder(wildcards.study)
    return noisy_key(results.study, results.case_named(wildcards.case))


def clean_and_noisy_images(wildcards):
    study = study_of(wildcards)
    noisy = [NOISY_IMAGES] if folder(study).study.has_noisy_files else []
    return expand([STUDY_RECORD, CLEAN_IMAGES, *noisy], study=study)


def measured_runs(study):
    return invocation.flag(study, "runs", is_due=bool(plan(study).batches))


def shown_pictures(study):
    jobs = picture_jobs(folder(study).study)
    return [f"{invocation.scratch(study)}/{job}.restored" for job in jobs]


@refusals()
def named_picture(wildcards):
    """Return the output of the job that makes one restored image, and note whether it is due."""
    results, study = folder(wildcards.study), wildcards.study
    run = results.run_named(wildcards.run)
    job = f"{run.key}_{digest(wildcards.run)}"
    if invocation.is_outdated(TOP / RESTORED_FILE.format(**wildcards), run.key):
        OUTDATED_PICTURES.add(job)
    return f"{invocation.scratch(study)}/{job}.restored"


@refusals()
def picture_request_flag(wildcards):
    study, job = study_of(wildcards), wildcards.job
    is_due = invocation.is_forced(rules.denoise.rule) or job in OUTDATED_PICTURES
    if group := picture_jobs(folder(study).study).get(job):
        key = invocation.measurements_key(study, plan(study))
        is_due = invocation.lacks_pictures(study, group, key, anew=is_due)
    return invocation.flag(study, job, is_due or workflow.dag_settings.forcetargets)


def picture_inputs(wildcards):
    results = folder(study := study_of(wildcards))
    inputs = [STUDY_RECORD, CLEAN_IMAGES]
    if wildcards.job in picture_jobs(results.study):
        inputs.append(SHOWN_LIST)
    elif results.study.has_noisy_files:
        inputs.append(
            results.noisy(find_run(results.study, wildcards.job)[1].case).relative_to(TOP)
        )
    return [*expand(inputs, study=study), invocation.trigger(study, is_outdated=True)]


def figure_inputs(wildcards):
    """The paper's figures show more than the measurements."""
    steps = ["images", "denoise", "similarity", "theorems"] if wildcards.study in BUILT_IN else []
    return [path for step in steps for path in step_outputs(wildcards.study, step)]


def step_outputs(study, step):
    """Return what all the jobs of one rule make for a study."""
    folder(study)  # which refuses a study that cannot be read
    if step in ("measure", "denoise"):
        return measured_runs(study) if step == "measure" else shown_pictures(study)
    if step == "figures":
        return [path.format(study=study) for path in figure_files(invocation.figure_names[study])]
    if step == "tables" and study in BUILT_IN:
        step = "demo_tables" if study == "demo" else "paper_tables"
    return [
        str(Path(it.format(study=study)).relative_to(TOP)) for it in getattr(rules, step).output
    ]


@refusals()
def all_outputs(study):
    """Snakemake makes a deleted file again only if it is asked for by name."""
    steps = ["describe", "images", "collect", "tables", "figures", "page"]
    steps += ["noise"] if folder(study).study.has_noisy_files else []
    steps += PAPER_STEPS if study in BUILT_IN else []
    verdict = [f"{invocation.scratch(study)}/verdict"] if IS_MODULE and plan(study).batches else []
    return [path for step in steps for path in step_outputs(study, step)] + verdict


def table_files(names):
    paths = expand("results/{{study}}/tables/{name}.{kind}", name=names, kind=["csv", "md", "tex"])
    return [report(path, category="Tables", subcategory=Path(path).suffix[1:]) for path in paths]


def figure_files(names):
    stems = [f"results/{{study}}/figures/{name}" for name in names]
    pictures = [report(f"{stem}.png", category="Figures") for stem in stems]
    return pictures + [f"{stem}.pdf" for stem in stems]
