"""Ways to run a study: through the real command, or quickly in this process."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from itertools import groupby
from pathlib import Path

import pytest

from pwmf.study.execute.clean_images import store_images
from pwmf.study.execute.noisy_images import write_all_noisy
from pwmf.study.execute.supervising import measure_batch
from pwmf.study.plan.planning import make_plan, plan_stage
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.format2 import adopt_earlier_runs
from pwmf.study.results.measurements import collect, read_runs
from pwmf.study.spec.study_file import read_study

ROOT = Path(__file__).parents[2]
PWMF = [sys.executable, "-m", "pwmf"]


def run_pwmf(folder, *arguments, **environment):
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
    path = Path("results", study.name)
    return ResultsFolder(path, adopt_earlier_runs(ResultsFolder(path, study)))


def plan_of(study, **options):
    return make_plan(folder_of(study), uuid.uuid4().hex[:8], **options)


def prepare(study, **options):
    """Do the work of the jobs before `measure`; return the folder, as jobs see it, and the plan."""
    plan = plan_of(study, **options)
    folder_of(study).save_study()
    folder = ResultsFolder(folder_of(study).path)
    plan.save(folder)
    store_images(folder, None)
    if study.has_noisy_files:
        write_all_noisy(folder, 1)
    return folder, plan


def execute(study, **options):
    """Do the work of the jobs up to `collect`; return the plan and the measurements."""
    folder, plan = prepare(study, **options)
    for stage, batches in groupby(plan.batches.items(), lambda item: item[1].stage):
        if stage:
            plan_stage(folder, stage)
            folder = ResultsFolder(folder.path)
        for name, _ in batches:
            measure_batch(folder, name, 1)
    collect(ResultsFolder(folder.path), "a test")
    return plan, read_runs(folder)


def pending(study):
    return [run for batch in plan_of(study).batches.values() for run in batch.runs(study)]


def reasons(study):
    """Return what the plan says of the runs that it would compute."""
    return [note.strip() for note in plan_of(study).notes if note.startswith("  ")]


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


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


def lacking(what):
    (pytest.fail if os.environ.get("PWMF_TEST_ALL") else pytest.skip)(f"needs {what}")
