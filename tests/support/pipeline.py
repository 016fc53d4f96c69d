"""Ways to run a study: through the real command, or quickly in this process."""

import os
import re
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from pwmf.study.execute.clean_images import store_images
from pwmf.study.execute.measuring import measure_batch
from pwmf.study.execute.noisy_images import write_noisy
from pwmf.study.plan.planning import make_plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.format1 import adopt_old_runs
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
    return ResultsFolder(path, adopt_old_runs(ResultsFolder(path, study)))


def plan_of(study, anew=False):
    return make_plan(folder_of(study), uuid.uuid4().hex[:8], anew=anew)


def prepare(study, anew=False):
    """Do the work of the jobs before `measure`; return the folder, as jobs see it, and the plan."""
    plan = plan_of(study, anew)
    folder_of(study).save_study()
    folder = ResultsFolder(folder_of(study).path)
    plan.save(folder)
    store_images(folder, None)
    for case in study.seeds if study.has_noisy_files else ():
        write_noisy(folder, case)
    return folder, plan


def execute(study, anew=False):
    """Do the work of the jobs up to `collect`; return the plan and the measurements."""
    folder, plan = prepare(study, anew)
    for name in plan.batches:
        measure_batch(folder, name, 1)
    collect(folder, "a test")
    return plan, read_runs(folder)


def pending(study):
    return [run for batch in plan_of(study).batches.values() for run in batch.runs(study)]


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
        (pytest.fail if os.environ.get("PWMF_TEST_ALL") else pytest.skip)(f"needs {names[0]}")
    return found
