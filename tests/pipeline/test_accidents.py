"""A full disk and an early Ctrl-C end `pwmf run` with one line."""

import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from support.holding import HELD_FILTER, start_and_hold
from support.pipeline import PWMF, ended, start, wait_for

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]


@pytest.fixture(autouse=True)
def study(folder):
    Path("s.yaml").write_text("images: camera\np: 0.2\nscores: psnr\nmethods: [trif, pwmf]")


@pytest.mark.parametrize(
    "options", ["ro", "size=4k", "size=200k", "size=900k", "size=2000k", "size=3600k"]
)
def test_a_disk_without_room_is_named_in_one_line(options):
    Path("disk").mkdir()
    own_mounts = ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o {options} none disk && cd disk"
    if subprocess.run(["env", *own_mounts, mount], capture_output=True).returncode:
        pytest.skip("needs user namespaces")
    script = f'{mount} && "$@"; status=$?; find . -name "*.partial*"; exit $status'
    command = [*own_mounts, script, "sh", *PWMF, "run", "../s.yaml"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    [error] = [line for line in result.stderr.splitlines() if "error" in line.lower()]
    assert str(Path("disk").absolute()) in error and "Traceback" not in result.stderr
    assert error.endswith(("No space left on device", "Read-only file system"))
    assert (result.returncode, result.stdout) == (1, "")


@pytest.mark.parametrize("moment", ["importing", "planning", "starting a job"])
def test_ctrl_c_is_quiet_at_any_moment(moment):
    process = start("s.yaml")
    driver = psutil.Process(process.pid)
    if moment == "importing":
        wait_for(lambda: driver.num_threads() > 1)
    elif moment == "planning":
        wait_for(Path("results/s/work/lock.json").exists)
    else:
        wait_for(lambda: Path("results/s/work/plan.json").exists() and driver.children())
        time.sleep(0.03)
    os.killpg(process.pid, signal.SIGINT)
    printed = ended(process)
    assert process.returncode == 130 and printed.splitlines()[-1].startswith("Interrupted")
    assert "Traceback" not in printed and "error" not in printed.lower(), printed
    assert not [*Path().rglob("*.partial*"), *Path().rglob("lock.json")]


def test_a_job_that_is_terminated_is_no_full_disk():
    Path("own.py").write_text(HELD_FILTER)
    Path("s.yaml").write_text(
        "images: camera\np: 0.2\ncrop: 16\nmethods: {name: 'own:shift', by: 3}"
    )
    process = start_and_hold("s.yaml")
    os.killpg(process.pid, signal.SIGTERM)
    printed = ended(process)
    assert process.returncode and "cannot write" not in printed and "Traceback" not in printed
