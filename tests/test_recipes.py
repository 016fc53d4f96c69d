"""The recipes in CONTRIBUTING.md work as they are written, in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pwmf
from support.pages import blocks
from support.pipeline import ROOT

pytestmark = pytest.mark.slow

STUDY = """
title: By the book
images: [camera, brick]
crop: 16
noise: {name: rows, depth: [2, 9], sigma: 5}
scores: worst
objective: worst
methods: median
"""
SCRIPT = """
import sys, pytest
from pathlib import Path
from pwmf.pipeline.reports import report_finished_runs
from support.pipeline import execute, read_study

execute(read_study(Path("study.yaml")))
report_finished_runs(Path("results/study"))
chosen = "worst or rows or median"
sys.exit(pytest.main(["-k", chosen, "-v", "-p", "no:cacheprovider", *sys.argv[1:]]))
"""


def add_plug_in(text):
    name, line = re.match(r"# (\S+); in the registry, add (.*)", text).groups()
    Path(name).write_text(text)
    registry = Path(name).with_name("registry.py")
    registry.write_text(registry.read_text().replace("\n}\n", f"\n    {line}\n}}\n"))


def apply_edits(text):
    for edit in text.split("--- ")[1:]:
        name, *lines = edit.splitlines()
        old, new = ("\n".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        source = Path(name).read_text()
        assert source.count(old) == 1, edit
        Path(name).write_text(source.replace(old, new))


def test_a_method_a_score_a_noise_model_and_a_key_can_be_added(folder):
    package = shutil.copytree(Path(pwmf.__file__).parent, folder / "src" / "pwmf")
    for _, language, text in blocks(ROOT / "CONTRIBUTING.md"):
        {"py": add_plug_in, "diff": apply_edits}[language](text)
    Path("study.yaml").write_text(STUDY)
    contracts = ["scores", "noise_models", "filters/test_contract.py"]
    command = [sys.executable, "-c", SCRIPT, *(ROOT / "tests" / name for name in contracts)]
    variables = os.environ | {"PYTHONPATH": f"{package.parent}{os.pathsep}{ROOT / 'tests'}"}
    result = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    for name in ("median", "worst", "rows"):
        assert re.search(rf"{name}\S*\] PASSED", result.stdout), name
    summary = Path("results/study/summary.md").read_text()
    assert summary.startswith("# By the book") and "a mean Worst error of" in summary
    assert Path("results/study/figures/worst-noise_depth.png").exists()
