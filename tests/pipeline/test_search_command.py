"""A search through the real command."""

import os
import signal
from pathlib import Path

import pandas as pd
import pytest

from support.pipeline import ended, execute, jobs_in, start, study_of, succeed, wait_for

pytestmark = pytest.mark.slow

MINE = """
import time
from pathlib import Path

def shift(noisy, sigma, p, by=0.0):
    with open("calls", "a") as calls:
        print(by, file=calls)
    while Path("calls").stat().st_size > 90 and Path("hold").exists():
        Path("holding").touch()
        time.sleep(0.05)
    assert by < 8
    return noisy + by - 3
"""
STUDY = """
images: brick
tune_on: camera
crop: 16
sigma: 1
scores: psnr
trials: 25
methods: {name: "mine:shift", label: mine, by: {between: [-10.0, 10.0]}}
"""


def test_a_killed_search_goes_on_to_the_trials_of_an_undisturbed_one(folder):
    Path("mine.py").write_text(MINE)
    undisturbed = execute(study_of(f"{STUDY}name: undisturbed"))[1].query("variant >= 0")
    Path("calls").unlink()
    Path("s.yaml").write_text(STUDY + "batch_size: 6")
    printed = succeed("s.yaml", "--dry-run")
    assert "a budget of 25 trials" in printed and jobs_in(printed)["measure"] == 6

    Path("hold").touch()
    process = start("s.yaml", "--cores", "1")
    wait_for(lambda: Path("holding").exists() or process.poll() is not None)
    os.killpg(process.pid, signal.SIGKILL)
    ended(process)
    Path("hold").unlink()
    printed = succeed("s.yaml", "tables", "--cores", "2")
    assert "gave the stored scores" in printed and "failed, and the search went on" in printed
    assert "runs in 4 jobs" in printed
    found = pd.read_csv("results/s/measurements.csv")
    assert found["by"].tolist() == undisturbed["by"].tolist()

    calls = Path("calls").read_text()
    assert (
        "Nothing to be done" in succeed("s.yaml", "tables") and Path("calls").read_text() == calls
    )
    succeed("s.yaml", found["restored"][12])
    assert Path(found["restored"][12]).exists()
