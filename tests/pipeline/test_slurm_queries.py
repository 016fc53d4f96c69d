"""Answers of Slurm that take several clusters or an accounting database, given by scripts."""

import os
from pathlib import Path

import pytest

from pwmf.pipeline import slurm


@pytest.fixture
def command(folder, monkeypatch):
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")

    def define(name, script):
        Path(name).write_text(f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)

    return define


def test_a_job_that_only_sacct_lists_keeps_its_state(command):
    command("squeue", "true")
    command("sacct", "echo '1|RUNNING'; echo '2|CANCELLED by 7'")
    states = slurm.job_states("name", ["1", "2", "3"], set())
    assert states == {"1": "RUNNING", "2": "CANCELLED", "3": "UNKNOWN"}


def test_left_over_jobs_are_cancelled_on_the_cluster_that_has_them(command):
    ours = slurm._study_tag(Path("results/s"))
    listing = f"CLUSTER: home\\n7|other\\nCLUSTER: away\\n7|rule_measure_{ours}\\n"
    command(
        "squeue", f"""case "$*" in *--clusters=all*) [ -e done ] || printf '{listing}';; esac"""
    )
    command("scancel", 'echo "$@" >done')
    assert len(list(slurm.cancel_left_over(Path("results/s")))) == 1
    assert Path("done").read_text() == "--clusters=away 7\n"
