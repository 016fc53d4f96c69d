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

from pwmf.study.plan.batches import Plan

_FIRST_LINE_SECONDS, _LONGEST_SILENCE_SECONDS = 10, 300


class RunProgress:
    """Counts the runs in the jobs' journals."""

    def __init__(self, plans: dict[Path, Plan]) -> None:
        self._batches = {
            runs / f"{name}.jsonl": batch
            for runs, plan in plans.items()
            for name, batch in plan.batches.items()
        }
        self._sizes = {path: len(batch) for path, batch in self._batches.items()}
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
        self._task = self._bar.add_task("", total=sum(self._sizes.values()) or None)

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
                self._bar.update(self._task, completed=self._done.total(), description=text)
                self._bar.start()
                (self._bar.stop if last else self._bar.refresh)()
            elif last or time.monotonic() - self._last_line > self._silence:
                print(f"Progress: {text}", file=sys.stderr, flush=True)
                self._last_line = time.monotonic()
                self._silence = min(2 * self._silence, _LONGEST_SILENCE_SECONDS)

    def _count(self) -> None:
        for folder in {path.parent for path in self._batches}:
            for found in folder.glob("*"):
                path = found.with_suffix(".jsonl")
                if self._done[path] >= self._sizes.get(path, 0):
                    continue
                if found.suffix == ".npz":
                    self._done[path] = self._sizes[path]
                    continue
                with suppress(OSError), path.open("rb") as file:
                    file.seek(self._read[path])
                    added = file.read()
                    self._read[path] += len(added)
                    ended = self._done[path] + added.count(b'\n{"run": ')
                    self._done[path] = min(ended, self._sizes[path])

    def _text(self) -> str:
        done, total = self._done.total(), sum(self._sizes.values())
        parts = [f"{done:,} of {total:,} runs" if total else "", self.steps]
        # Slow and quick methods are weighed by the time that the plan expects of them.
        work = sum(self._batches[it].seconds * n / self._sizes[it] for it, n in self._done.items())
        left = sum(batch.seconds for batch in self._batches.values()) - work
        if work and not self._first[1]:
            self._first = time.monotonic(), work
        if done < total and work > self._first[1]:
            seconds = left * (time.monotonic() - self._first[0]) / (work - self._first[1])
            parts.insert(1, f"about {timedelta(seconds=round(seconds))} left")
        return ", ".join(filter(None, parts))
