"""The table `cost`, and the commands that the page gives for its cells."""

import html
import re
import shlex
import sys
from itertools import groupby
from pathlib import Path

import pandas as pd
import pytest

from support.pipeline import execute, jobs_in, run_pwmf, study_of, succeed

pytestmark = pytest.mark.slow

STUDY = "images: camera\ncrop: 16\nsigma: 10\nscores: psnr\nrecheck: false\n"
OWN = """import os
import numpy as np

def shift(noisy, sigma, p, megabytes, by=0):
    with open("calls.txt", "a") as log:
        print(megabytes, by, os.getpid(), os.environ.get("OMP_NUM_THREADS"), file=log)
    if os.path.exists("broken"):
        raise RuntimeError("no weights")
    np.ones(megabytes * 125_000)
    return noisy + by
"""
PROGRAM = "import shutil, sys, time\nheld = b'x' * 90_000_000\ntime.sleep(0.1)\n"


def test_each_method_is_measured_in_turn_with_its_chosen_setting(folder):
    Path("own.py").write_text(OWN)
    Path("program.py").write_text(PROGRAM + "shutil.copy(*sys.argv[1:])")
    command = [sys.executable, "program.py", "{noisy}", "{restored}"]
    text = STUDY + (
        "methods:\n- {name: 'own:shift', label: own, megabytes: {each: [0, 160]}, by: [0, 50]}\n"
        f"- {{label: theirs, command: {command}}}\n"
        "- trif\n"
    )
    execute(study_of(text))
    Path("calls.txt").unlink()
    succeed("study.yaml", "cost")
    cost = pd.read_csv("results/study/tables/cost.csv", index_col="method")
    assert list(cost.index) == ["own (megabytes=0)", "own (megabytes=160)", "theirs", "trif"]
    assert cost["peak_mb"][:3].tolist() == pytest.approx([0, 160, 90], abs=20)
    calls = pd.read_csv("results/study/cost/calls.csv").groupby("method")["seconds"]
    assert cost["seconds"].to_dict() == pytest.approx(calls.median().to_dict(), abs=1e-6)
    assert "A GPU's memory is not counted" in Path("results/study/tables/cost.md").read_text()

    lines = [line.split() for line in Path("calls.txt").read_text().splitlines()]
    assert {(by, threads) for _, by, _, threads in lines} == {("0", "1")}
    turns = [(call[0], len(list(same))) for call, same in groupby(lines)]
    assert turns[:2] == [("0", 1), ("160", 1)], "memory is measured first"
    assert {count for _, count in turns[2:]} == {2}, "each timed call follows one to warm up"
    assert {name for name, _ in turns[2:4]} == {name for name, _ in turns[4:6]} == {"0", "160"}

    assert "Nothing to be done" in succeed("study.yaml", "cost", "--dry-run")
    Path("broken").touch()
    failed = run_pwmf(".", "run", "study.yaml", "cost", "--forcerun", "cost")
    assert failed.returncode and failed.stdout.count("RuntimeError: no weights") == 1
    execute(study_of(text + "- mnf"))
    assert not list(Path("results/study").glob("tables/**/cost.*")), "it would be out of date"


def test_the_command_of_a_cell_computes_its_runs_again_and_no_others(folder):
    Path("own.py").write_text(OWN)
    text = STUDY.replace("sigma: 10", "sigma: [10, 20]\nseeds: 2\nname: it's mine")
    study_of(text + "methods: {name: 'own:shift', megabytes: 0, by: {each: [1, 2]}}", "a b.yaml")
    succeed("a b.yaml", "page", "--config", "batch_size=1")
    page = Path("results/it's mine/report.html").read_text(encoding="utf-8")
    commands = [html.unescape(code) for code in re.findall(r"<pre[^>]*><code>(.*?)</code>", page)]
    assert len(set(commands)) == 4 and str(folder) not in commands[-1]
    Path("calls.txt").unlink()
    succeed(*shlex.split(commands[-1])[2:])
    assert [line.split()[1] for line in Path("calls.txt").read_text().splitlines()] == ["2", "2"]
    assert "measure" not in jobs_in(succeed("a b.yaml", "-n", "--config", "batch_size=1"))
