"""Ways to run a study: through the real command, or quickly in this process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pwmf.study.collecting import collect
from pwmf.study.image_store import store_images
from pwmf.study.measuring import measure_batch
from pwmf.study.planning import make_plan
from pwmf.study.store import Store
from pwmf.study.study_file import read_study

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


def execute(study, anew=False):
    """Do the work of the pipeline's jobs; return the plan and the measurements."""
    plan = make_plan(study, anew=anew)
    plan.prepare()
    store_images(study)
    for name in plan.batches:
        measure_batch(Store(study.folder), name, 1)
    return plan, collect(study, [Path(path) for path in plan.archives])


def pending(study):
    return [run for batch in make_plan(study).batches.values() for run in batch.runs]


def program(*names):
    """Find an optional program. CI installs them all, so there a missing one is a failure."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("PWMF_TEST_ALL") else pytest.skip)(f"needs {names[0]}")
    return found
