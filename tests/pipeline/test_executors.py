"""Jobs that another program starts, with none of the environment, as on a cluster's node."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from support.pipeline import ROOT, succeed

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]

NAME = """'it's, "é" $(touch spoilt) 100%j'"""
CLUSTER = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit {threads}"]
CLUSTER += ["--jobs", "2", "--seconds-between-status-checks", "1"]


@pytest.fixture(autouse=True)
def submit(folder):
    Path("submit").write_text(
        '#!/bin/sh\necho "$1" >>submitted\nenv -i PATH=/usr/bin:/bin sh "$2" >&2\necho 1\n'
    )
    Path("submit").chmod(0o755)


def test_awkward_names_reach_the_job():
    Path("own.py").write_text("def same(noisy, sigma, p):\n    return noisy\n")
    quoted = NAME.replace("'", "''")
    Path("it's a $study.yaml").write_text(
        f"name: '{quoted}'\nimages: camera\np: 0.2\ncrop: 16\nscores: psnr\nseeds: 2\n"
        "methods: {name: 'own:same', label: 'a, b'}",
        encoding="utf-8",
    )
    table, picture = (
        f"results/{NAME}/{name}"
        for name in ("measurements.csv", "restored/a, b/camera/sigma0_p0.2_seed1.tif")
    )
    succeed("it's a $study.yaml", table, picture, *CLUSTER)
    assert pd.read_csv(table)["restored"][1] == picture and Path(picture).exists()
    assert not Path("spoilt").exists()


def test_a_job_gets_its_threads_and_the_planning_interpreter_under_any_path(tmp_path):
    environment = tmp_path / "it's an environment"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    [site] = environment.glob("lib/*/site-packages")
    (site / "ours.pth").write_text(
        f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    )
    Path("own.py").write_text(
        "import os, sys\n"
        "def same(noisy, sigma, p):\n"
        "    print(sys.prefix, os.environ['OMP_NUM_THREADS'], file=open('seen', 'w'), flush=True)\n"
        "    return noisy\n"
    )
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nscores: psnr\n"
        "methods: {name: 'own:same', resources: {threads: 999}}"
    )
    command = [environment / "bin" / "python", "-m", "pwmf", "run", "s.yaml", "collect", *CLUSTER]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert Path("submitted").read_text() == "999\n"
    assert Path("seen").read_text() == f"{environment} 999\n"


@pytest.mark.parametrize("renamed", [True, False])
def test_only_the_filtering_is_submitted(renamed):
    Path("Snakefile").write_text(
        f"module pwmf:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"use rule * from pwmf{' as pwmf_*' if renamed else ''}\n"
        "print(*{rule.name for rule in workflow.rules if not rule.norun} - workflow._localrules)\n"
    )
    printed = subprocess.check_output([sys.executable, "-m", "snakemake", "--list"], text=True)
    submitted = printed.splitlines()[0].replace("pwmf_", "").split()
    assert sorted(submitted) == ["cost", "denoise", "measure", "recheck"]
