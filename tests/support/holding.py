"""A user's filter that records its calls, and that a test can hold in its third run."""

from pathlib import Path

from support.pipeline import ended, start, wait_for

HELD_FILTER = """
import time
from pathlib import Path

def shift(noisy, sigma, p, by):
    with open("calls", "a") as calls:
        print(by, file=calls)
    while by == 3 and Path("hold").exists():
        Path("holding").touch()
        time.sleep(0.05)
    if by == 4 and Path("fail").exists():
        raise RuntimeError("on purpose")
    return noisy + by
"""


def start_and_hold(*arguments, **environment):
    """Start a run, and return once a job is held."""
    Path("hold").touch()
    Path("holding").unlink(missing_ok=True)
    process = start(*arguments, **environment)
    wait_for(lambda: Path("holding").exists() or process.poll() is not None)
    assert process.poll() is None, ended(process)
    return process


def calls():
    return "".join(Path("calls").read_text().split())
