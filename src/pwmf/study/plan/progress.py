"""How far the runs have come: one bar on a terminal, and now and then a line in a log."""

import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from pwmf.study.plan.planning import Plan
from pwmf.study.results.store import read_stored

_FIRST_LINE_SECONDS, _LONGEST_SILENCE_SECONDS = 10, 300
# The first runs wait for imports and for the compiler, so their pace says little about the rest.
_TELLING_SHARE, _TELLING_SECONDS = 0.1, 60


class RunProgress:
    """Counts the runs in the jobs' journals."""

    def __init__(self, plans: dict[Path, Plan]) -> None:
        """`plans` has each study's plan by the folder of its stored runs."""
        self._missing = {
            (runs, tag): missing
            for runs, plan in plans.items()
            for tag, missing in plan.missing.items()
        }
        self._counted = {path.with_suffix("") for runs in plans for path in runs.glob("*")}
        self._done: Counter[Path] = Counter()
        self._read: Counter[Path] = Counter()
        self.steps, self._first = "", (0.0, 0.0)
        self._last_line, self._silence = time.monotonic(), _FIRST_LINE_SECONDS
        console = Console(stderr=True)
        self._bar = Progress(
            BarColumn(30),
            TextColumn("{task.description}", markup=False),
            console=console,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("")

    @contextmanager
    def shown(self) -> Iterator[Self]:
        """Bring the count up to date each second."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(1):
                self.show()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield self
        finally:
            ended.set()
            watcher.join()
            self.show(last=True)

    def clear_line(self) -> None:
        """Make room for a message."""
        if self._bar.live.is_started:
            with suppress(OSError):
                print("\r\x1b[2K", end="", file=sys.stderr, flush=True)

    def show(self, *, last: bool = False) -> None:
        """Bring the bar up to date, or write a line if one is due."""
        self._count()
        if not self.steps and not self._done:
            return
        text = self._text()
        with suppress(OSError):  # the terminal may be gone
            if not self._bar.disable:
                done, total = self._run_counts()
                self._bar.update(self._task, completed=done, total=total or None, description=text)
                self._bar.start()
                (self._bar.stop if last else self._bar.refresh)()
            elif last or time.monotonic() - self._last_line > self._silence:
                print(f"Progress: {text}", file=sys.stderr, flush=True)
                self._last_line = time.monotonic()
                self._silence = min(2 * self._silence, _LONGEST_SILENCE_SECONDS)

    def _count(self) -> None:
        for found in (
            path for runs in {runs for runs, _ in self._missing} for path in runs.glob("[!.]*")
        ):
            if (job := found.with_suffix("")) in self._counted:
                continue
            with suppress(OSError, ValueError):
                if found.suffix == ".npz":
                    stored = read_stored(found)
                    self._done[job] = len(stored.hashes) + len(stored.failures)
                    self._counted.add(job)
                elif found.suffix == ".jsonl":
                    with found.open("rb") as file:
                        file.seek(self._read[job])
                        added = file.read()
                    self._read[job] += len(added)
                    self._done[job] += added.count(b'\n{"run": ')

    def _run_counts(self) -> tuple[int, int]:
        """The plan misses the runs that become due when a rule makes a method's file anew."""
        done = self._done.total()
        return done, max(done, sum(count for count, _ in self._missing.values()))

    def _text(self) -> str:
        done, total = self._run_counts()
        parts = [f"{done:,} of {total:,} runs" if total else "", self.steps]
        # Slow and quick methods are weighed by the time that the plan expects of them.
        run_seconds = {
            method: totals[1] / max(totals[0], 1) for method, totals in self._missing.items()
        }
        methods = (((job.parent, job.name.partition("_")[0]), n) for job, n in self._done.items())
        work = sum(run_seconds.get(method, 0) * count for method, count in methods)
        left = max(sum(seconds for _, seconds in self._missing.values()) - work, 0)
        if work and not self._first[1]:
            self._first = time.monotonic(), work
        watched, watched_work = time.monotonic() - self._first[0], work - self._first[1]
        is_telling = watched_work > _TELLING_SHARE * left or watched > _TELLING_SECONDS
        if done < total and watched_work > 0 and is_telling:
            seconds = left * watched / watched_work
            parts.insert(1, f"about {timedelta(seconds=round(seconds))} left")
        return ", ".join(filter(None, parts))
