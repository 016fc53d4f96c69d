"""The workflow on a real one-node Slurm. `make test-slurm` starts one for them."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest

from support.holding import HELD_FILTER, calls, start_and_hold
from support.pages import run_examples
from support.pipeline import ROOT, ended, execute, run_pwmf, start, study_of, succeed, wait_for

pytestmark = [
    pytest.mark.skipif("PWMF_SLURM" not in os.environ, reason="needs `make test-slurm`"),
    pytest.mark.slurm,
]

TABLE = "results/s/measurements.csv"
SLURM = ("--executor", "slurm", "--slurm-init-seconds-before-status-checks", "1")


@pytest.fixture(autouse=True)
def study(folder):
    Path("own.py").write_text(HELD_FILTER)
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nscores: psnr\nrecheck: false\n"
        "methods: {name: 'own:shift', by: [1, 2, 3, 4]}"
    )


def slurm(*command):
    return subprocess.check_output(command, text=True).split()


def queue(*options):
    return slurm("squeue", "--all", "--noheader", "--format=%i", *options)


def finish(process):
    """Let the held run go, and check that only it was begun twice."""
    Path("hold").unlink()
    printed = ended(process)
    assert process.returncode == 0, printed
    assert pd.read_csv(TABLE)["by"].tolist() == [1, 2, 3, 4] and calls() == "12334"
    return printed


def test_it_gives_the_numbers_of_a_local_run_whatever_the_names():
    name = '=é_ & 100%j, it\'s "$HOME"'
    text = "images: camera\nsigma: 10\np: 0.2\ncrop: 64\nmethods: {name: pwmf, sigma_m: [8, 10]}\n"
    local = execute(study_of(text))[1]
    Path("it's a sweep.yaml").write_text(f"{text}name: {name}", encoding="utf-8")
    succeed("it's a sweep.yaml", "all", "cost", *SLURM)
    assert pd.read_csv(f"results/{name}/tables/cost.csv")["method"].tolist() == ["pwmf"]
    assert (
        pd.read_csv(f"results/{name}/measurements.csv")["psnr"].tolist()
        == local["psnr"].tolist()[:2]
    )
    assert len(list(Path("results", name, "restored").rglob("*.tif"))) == 2


def test_a_search_has_the_trials_and_the_winner_of_a_local_one():
    text = "images: brick\ntune_on: camera\nsigma: 10\np: 0.2\ncrop: 32\ntrials: 14\n"
    text += "methods: {name: pwmf, sigma_m: {between: [2.0, 60.0], log: true}}\n"
    local = execute(study_of(text))[1].query("variant >= 0")
    Path("s.yaml").write_text(text)
    succeed("s.yaml", TABLE, *SLURM)
    found = pd.read_csv(TABLE)
    assert found["sigma_m"].tolist() == local["sigma_m"].tolist()
    assert found["split"].tolist() == ["tune"] * 14 + ["test"]


def test_a_check_costs_one_job_whatever_the_names():
    Path("w").write_text("1")
    Path("own.py").write_text(
        "import subprocess\ndef f(noisy, sigma, p):\n"
        "    return noisy + int(subprocess.getoutput('cat w'))"
    )
    text = "images: camera\np: [0.1, 0.2]\ncrop: 16\nscores: psnr\nmethods: own:f\nname: it's, a"
    table = Path("results", "it's, a", "measurements.csv")
    before = execute(study_of(text, "s.yaml"))[1]["psnr"]
    succeed("s.yaml", "collect")
    Path("notes.txt").touch()
    printed = succeed("s.yaml", "collect", *SLURM, "--verbose")
    assert "gave the stored scores" in printed and printed.count("has been submitted") == 1
    Path("w").write_text("9")
    assert "no longer hold" in succeed("s.yaml", "collect", *SLURM)
    assert (pd.read_csv(table)["psnr"] != before).all()


def test_the_tutorial_runs():
    run_examples(ROOT / "docs" / "tutorials" / "compare.md", met=["slurm"])
    newest = max(Path(".snakemake", "log").iterdir())
    assert "SLURM" in newest.read_text()


def test_a_requeued_job_goes_on():
    process = start_and_hold("s.yaml", TABLE, *SLURM)
    [job] = queue()
    slurm("scontrol", "requeue", job)
    wait_for(lambda: queue("--states=PENDING") == [job] and not queue("--states=COMPLETING"))
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")
    finish(process)


@pytest.mark.parametrize("end", ["time-out", "preemption"])
def test_a_retry_goes_on(end):
    process = start_and_hold("s.yaml", TABLE, *SLURM, "--retries", "1")
    [job] = queue()
    if end == "time-out":
        slurm("scontrol", "update", f"JobId={job}", "EndTime=now+2")
    else:
        slurm(
            "sbatch", "--partition=urgent", "--cpus-per-task=2", "--output=/dev/null", "--wrap=true"
        )
    wait_for(lambda: job not in queue())
    finish(process)


def test_after_a_lost_terminal_each_run_is_done_once():
    first = start_and_hold("s.yaml", TABLE, *SLURM)
    os.killpg(first.pid, signal.SIGHUP)
    ended(first)
    [job] = queue()
    assert "2 finished, 2 running" in run_pwmf(".", "status", "results/s").stdout
    second = start("s.yaml", TABLE, *SLURM)
    wait_for(lambda: job not in queue() or second.poll() is not None)
    assert "Cancelled 1 job(s) of an earlier run" in finish(second)


def test_a_job_that_the_queue_has_forgotten_is_not_waited_for():
    process = start_and_hold("s.yaml", TABLE, *SLURM)
    [job] = queue()
    process.send_signal(signal.SIGSTOP)
    try:
        Path("hold").unlink()
        wait_for(lambda: job not in queue("--states=all"))
    finally:
        process.send_signal(signal.SIGCONT)
    printed = ended(process)
    assert process.returncode == 0 and calls() == "1234", printed


def test_job_arrays_are_refused_before_anything_is_submitted():
    result = run_pwmf(".", "run", "s.yaml", *SLURM, "--slurm-array-jobs", "all")
    assert result.returncode and "job arrays cannot be used" in result.stdout
    assert not queue() and not Path("calls").exists()


def refusing_sbatch(folder, condition):
    """The limit needs an accounting database, so a script gives sbatch's answer to it."""
    (folder / "sbatch").write_text(
        f"#!/bin/sh\nif {condition}; then\n"
        "  echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1\n"
        f'fi\nexec {shutil.which("sbatch")} "$@"\n'
    )
    (folder / "sbatch").chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


def test_a_submit_limit_is_waited_out(tmp_path):
    [other] = slurm("sbatch", "--parsable", "--partition=closed", "--wrap=true")
    try:
        printed = succeed("s.yaml", TABLE, *SLURM, PATH=refusing_sbatch(tmp_path, "mkdir refused"))
    finally:
        slurm("scancel", other)
    assert "A lower --jobs avoids this" in printed and calls() == "1234"


def test_a_limit_that_no_job_of_the_users_can_lift_ends_the_run(tmp_path):
    result = run_pwmf(".", "run", "s.yaml", TABLE, *SLURM, PATH=refusing_sbatch(tmp_path, "true"))
    assert result.returncode == 1 and "--jobs" not in result.stdout
    assert "AssocMaxSubmitJobLimit" in result.stdout and "slurm_account" in result.stdout


def test_a_job_that_squeue_would_hide_is_waited_for():
    hidden = ("--default-resources", "slurm_partition=hidden", "--latency-wait", "1")
    process = start_and_hold("s.yaml", TABLE, *SLURM, *hidden, SQUEUE_PARTITION="urgent")
    time.sleep(12)  # long enough for the driver to ask twice
    Path("hold").unlink()
    printed = ended(process)
    assert process.returncode == 0 and calls() == "1234", printed


def test_ctrl_c_cancels_the_jobs():
    process = start_and_hold("s.yaml", TABLE, *SLURM, "--quiet", "all")
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in ended(process) and process.returncode == 130
    wait_for(lambda: not queue(), 60)


def test_each_method_gets_its_own_resources():
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nscores: psnr\nmethods:\n"
        "- {name: 'own:shift', by: 3, resources: "
        "{mem_mb: 1234, runtime: 7, threads: 2, gpu: 1, partition: debug}}\n"
        "- {label: copy, command: 'cp {noisy} {restored}'}"
    )
    process = start_and_hold(
        "s.yaml", TABLE, *SLURM, "--default-resources", "slurm_partition=closed"
    )
    wait_for(lambda: len(queue()) == 2)
    columns = "Partition,MinMemory,TimeLimit,NumCPUs,tres-per-job"
    asked = slurm("squeue", "--noheader", "--sort=-P", f"--Format={columns}")
    Path("hold").unlink()
    slurm("scontrol", "update", f"JobId={queue('--partition=closed')[0]}", "Partition=debug")
    printed = ended(process)
    assert process.returncode == 0, printed
    assert asked[:4] == ["debug", "1234M", "7:00", "2"] and asked[4].endswith("gpu:1")
    assert asked[5:] == ["closed", "1000M", "11:00", "1", "N/A"]
