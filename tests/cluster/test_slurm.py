"""The workflow on a real one-node Slurm. PWMF_SLURM names the script that starts and stops one."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from support.holding import HELD_FILTER, calls, start_and_hold
from support.pages import run_examples
from support.pipeline import ROOT, ended, execute, run_pwmf, start, study_of, succeed, wait_for

pytestmark = [
    pytest.mark.skipif("PWMF_SLURM" not in os.environ, reason="needs a Slurm to start"),
    pytest.mark.xdist_group("slurm"),
]

TABLE = "results/s/measurements.csv"
SLURM = ("--executor", "slurm", "--slurm-init-seconds-before-status-checks", "1")
# Jobs leave the queue's memory at once, and the partition `urgent` preempts.
SETTINGS = """MinJobAge=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
GresTypes=gpu
PartitionName=urgent Nodes=ALL PriorityTier=9"""


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with tempfile.TemporaryDirectory() as place, pytest.MonkeyPatch.context() as patch:
        Path(place).chmod(0o711)  # munged insists on a socket that everyone can reach
        script, text = Path(place, "slurm.sh"), Path(os.environ["PWMF_SLURM"]).read_text()
        assert "MinJobAge=3600\n" in text and "CONF\n\n" in text
        text = text.replace("MinJobAge=3600\n", "").replace("CONF\n\n", f"{SETTINGS}\nCONF\n\n", 1)
        text = text.replace("RealMemory=8000", "RealMemory=8000 Gres=gpu:1")
        text = text.replace(
            "    mungekey", '    echo Name=gpu File=/dev/zero >"$D/gres.conf"\n    mungekey'
        )
        script.write_text(text)
        patch.setenv("SLURM_LOCAL_DIR", f"{place}/slurm")
        patch.setenv("CPUS", "2")
        patch.setenv("PATH", f"{place}/slurm/bin:{os.environ['PATH']}")
        subprocess.run(["bash", script, "start"], check=True)
        yield
        subprocess.run(["bash", script, "stop"], check=True)


@pytest.fixture(autouse=True)
def study(folder):
    Path("own.py").write_text(HELD_FILTER)
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nscores: psnr\n"
        "methods: {name: 'own:shift', by: [1, 2, 3, 4]}"
    )


def slurm(*command):
    return subprocess.check_output(command, text=True).split()


def queue(*options):
    return slurm("squeue", "--noheader", "--format=%i", *options)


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
    succeed("it's a sweep.yaml", *SLURM)
    assert (
        pd.read_csv(f"results/{name}/measurements.csv")["psnr"].tolist()
        == local["psnr"].tolist()[:2]
    )
    assert len(list(Path("results", name, "restored").rglob("*.tif"))) == 2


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


def test_a_submit_limit_is_waited_out(tmp_path):
    """The limit needs an accounting database, so a script gives sbatch's answer to it once."""
    (tmp_path / "sbatch").write_text(
        "#!/bin/sh\nif mkdir refused; then\n"
        "  echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1\n"
        f'fi\nexec {shutil.which("sbatch")} "$@"\n'
    )
    (tmp_path / "sbatch").chmod(0o755)
    printed = succeed("s.yaml", TABLE, *SLURM, PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert "A lower --jobs avoids this" in printed and calls() == "1234"


def test_each_method_gets_its_own_resources():
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nscores: psnr\nmethods:\n"
        "- {name: 'own:shift', by: 3, resources: "
        "{mem_mb: 1234, runtime: 7, threads: 2, gpu: 1, partition: debug}}\n"
        "- {label: copy, command: 'cp {noisy} {restored}'}"
    )
    slurm("scontrol", "update", "PartitionName=urgent", "State=DOWN")
    try:
        process = start_and_hold(
            "s.yaml", TABLE, *SLURM, "--default-resources", "slurm_partition=urgent"
        )
        wait_for(lambda: len(queue()) == 2)
        columns = "Partition,MinMemory,TimeLimit,NumCPUs,tres-per-job"
        asked = slurm("squeue", "--noheader", "--sort=P", f"--Format={columns}")
        Path("hold").unlink()
        wait_for(lambda: not queue("--partition=debug"))
    finally:
        slurm("scontrol", "update", "PartitionName=urgent", "State=UP")
    printed = ended(process)
    assert process.returncode == 0, printed
    assert asked[:4] == ["debug", "1234M", "7:00", "2"] and asked[4].endswith("gpu:1")
    assert asked[5:] == ["urgent", "1000M", "11:00", "1", "N/A"]
