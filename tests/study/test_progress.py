import itertools

import pytest

from pwmf.study.plan.planning import CallRecord, Plan
from pwmf.study.plan.progress import RunProgress
from pwmf.study.results.settled import Settled
from pwmf.study.results.store import Journal


@pytest.fixture
def progress(tmp_path, monkeypatch):
    """Return a function that finishes a run in one second of a made-up clock, and shows it."""
    now = [0]
    monkeypatch.setattr("pwmf.study.plan.progress.time.monotonic", lambda: now[0])
    made, journal, numbers = [], Journal(tmp_path / "a_level_1.jsonl"), itertools.count()

    def step():
        if not made:
            plan = Plan(CallRecord(), "", Settled(), [], frozenset(), missing={"a": (100, 5.0)})
            made.append(RunProgress({tmp_path: plan}))
        now[0] += 1
        journal.add(current="key")
        journal.add(run=str(number := next(numbers)), row={})
        made[0].show(last=number == 99)

    return step


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")


def test_a_log_gets_a_plain_line_now_and_then(progress, capsys):
    for _ in range(100):
        progress()
    assert capsys.readouterr().err.splitlines() == [
        "Progress: 11 of 100 runs, about 0:01:29 left",
        "Progress: 32 of 100 runs, about 0:01:08 left",
        "Progress: 73 of 100 runs, about 0:00:27 left",
        "Progress: 100 of 100 runs",
    ]


def test_the_first_runs_give_no_estimate(progress, capsys, terminal):
    for _ in range(5):
        progress()
    shown = capsys.readouterr().err
    assert "5 of 100 runs" in shown and "left" not in shown


def test_a_terminal_gets_one_bar(progress, capsys, terminal):
    for _ in range(100):
        progress()
    shown = capsys.readouterr().err
    assert "50 of 100 runs, about 0:00:50 left" in shown and shown.count("\n") == 1
