"""Ways to run a study: through the real command, or quickly in this process."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from pwmf.pipeline import tasks
from pwmf.pipeline.jobs import WorkerJob
from pwmf.pipeline.open_study import begin
from pwmf.pipeline.rechecks import Rechecks
from pwmf.pipeline.studies import as_it_is_now
from pwmf.study.execute.clean_images import store_images
from pwmf.study.execute.repeating import repeat_stored_run
from pwmf.study.execute.supervising import measure_job
from pwmf.study.plan.jobs import MeasureJobs
from pwmf.study.plan.planning import make_plan, missing_hashes
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import images_by_job, is_current, noisy_hash
from pwmf.study.results.measurements import read_runs
from pwmf.study.results.names import case_name
from pwmf.study.results.store import Store
from pwmf.study.spec.data_files import check_data
from pwmf.study.spec.study_file import read_study
from support.warm_start import run_module

ROOT = Path(__file__).parents[2]
PWMF = [sys.executable, "-m", "pwmf"]


def run_pwmf(folder, *arguments, **environment):
    if not environment:  # which a process may read as it starts
        return run_module("pwmf", *arguments, folder=folder)
    return subprocess.run(
        [*PWMF, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )


def study_of(text, name="study.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return read_study(Path(name))


def folder_of(study):
    folder = as_it_is_now(Path("results", study.name).absolute(), study)
    check_data(study, folder.settled.data)
    return folder


def plan_of(study, **options):
    return make_plan(folder_of(study), **options)


def jobs_of(study):
    return list(MeasureJobs(study))


def prepare(study, **options):
    """Do the work of the jobs before `measure`; return the folder, as jobs see it, and the plan."""
    given, plan = folder_of(study), plan_of(study, **options)
    begin(given, plan)
    folder = ResultsFolder(given.path)
    for job, images in images_by_job(study).items():
        store_images(folder, images, folder.images_record(job), None)
    draw_noise(folder)
    return folder, plan


def draw_noise(folder):
    study = folder.study
    for case in study.seeds_by_case if study.has_noisy_files else ():
        if not is_current(folder, folder.noisy(case), noisy_hash(folder.study, case)):
            image, noise = case_name(case).split("/")
            names = {"study": study.name, "image": image, "noise": noise}
            tasks.noise(folder, WorkerJob(names, [], folder.noisy(case)))


def measure(folder, job, attempt=1):
    measure_job(ResultsFolder(folder.path), job, folder.scores(job.name), 1, attempt)


def collected(folder):
    tasks.collect(ResultsFolder(folder.path), [*map(folder.scores, tasks.jobs_of(folder).last())])
    return read_runs(ResultsFolder(folder.path))


def carry_out(folder, plan):
    """Do the jobs of `measure` that are due and that of `collect`; return the measurements."""
    for job in (job for job in jobs_of(folder.described) if job.name in plan.due):
        measure(folder, job)
    return collected(folder)


def execute(study, **options):
    """Do the work of the jobs up to `collect`; return the plan and the measurements."""
    return execute_with_checks(study, **options)[1:]


def checks_of(study, anew=False):
    return Rechecks(folder_of(study), Path().glob("*.yaml"), anew=anew)


def execute_with_checks(study, **options):
    """Like `execute`, but return first what the checks of stored runs have said."""
    checks = checks_of(study, options.get("anew", False))
    due = checks.due
    folder, plan = prepare(study, **options)
    checks.begin()
    checks.findings = {
        label: repeat_stored_run(ResultsFolder(folder.path), checks.labels[label], 1)
        for label in due
    }
    stale = {job.name for job in jobs_of(study) if checks.has_found_stale(job.label)}
    if stale:
        draw_noise(folder)
    runs = carry_out(folder, replace(plan, due=plan.due | stale))
    checks.end()
    return [line for finding in checks.findings.values() for line in finding.says], plan, runs


def pending(study):
    """Return the runs that are to be computed, as far as their settings are known."""
    folder = folder_of(study)
    store = Store(folder, strict=True, present=folder.present_files)
    planned = make_plan(folder).settled.applied_to(study)
    runs = (
        run
        for run_group in planned.run_groups
        for missing in [missing_hashes(run_group, store)]
        for run in run_group.runs()
        if run.hash in missing
    )
    return list({run.hash: run for run in runs}.values())


def reasons(study):
    """Return what the plan says of the runs that it would compute."""
    return [note.strip() for note in plan_of(study).notes if note.startswith("  ")]


def wait_for(condition, seconds=300):
    started = time.monotonic()
    while not condition():
        waited = time.monotonic() - started
        assert waited < seconds
        time.sleep(0.05 if waited < 10 else 0.3)


def start(*arguments, **environment):
    """Start `pwmf run` in a process group of its own. It prints into a file that `ended` reads."""
    log = tempfile.TemporaryFile("w+")  # noqa: SIM115
    process = subprocess.Popen(
        [*PWMF, "run", *arguments],
        env=os.environ | environment,
        stdout=log,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        # A test run that a shell put in the background would pass on its deafness to signals.
        preexec_fn=lambda: [
            signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)
        ],
    )
    process.log = log
    return process


def ended(process):
    """Wait for a run that `start` began, and return what it printed."""
    try:
        process.wait(300)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    with process.log as log:
        log.seek(0)
        return log.read()


def succeed(*arguments, **environment):
    """Run `pwmf run` in the working folder, and return what it printed."""
    result = run_pwmf(".", "run", *arguments, **environment)
    assert result.returncode == 0, result.stdout
    return result.stdout


def jobs_in(printed):
    """Return how many jobs of each rule Snakemake planned at first."""
    table = printed.partition("Job stats:")[2].partition("total")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}


def program(*names):
    """Find an optional program. CI installs them all, so there a missing one is a failure."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        lacking(names[0])
    return found


def needs_packages(*names):
    for name in (name for name in names if not find_spec(name)):
        lacking(name)


def lacking(what):
    (pytest.fail if os.environ.get("PWMF_TEST_ALL") else pytest.skip)(f"needs {what}")
