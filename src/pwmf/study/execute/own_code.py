"""A user's functions and program inside a child process, with all that they are seen to read."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pwmf.core.errors import InputError, error_context
from pwmf.study.execute.calling import LoadedFunction, global_seed, load_functions
from pwmf.study.execute.children import in_child
from pwmf.study.execute.input_watcher import InputWatcher, RetryReason, observing
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.execute.one_run import draw_noisy
from pwmf.study.execute.result_scale import check_not_black
from pwmf.study.results.inputs import Inputs
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Case, Run
from pwmf.study.spec.programs import Program
from pwmf.study.spec.stored import as_plain

T = TypeVar("T")

IDLE_RESTARTS = 8
"""So many new processes in a row that finish nothing end the job."""

Work = Callable[[Path, RetryReason], RetryReason | None]
"""Takes a folder for logs and the doubt of its last try. Returns why it must be done again."""


class OwnCode:
    """It may be empty. Otherwise it needs a process that ends with its work."""

    def __init__(
        self,
        functions: list[UserFunction],
        program: Program | None,
        logs: Path,
        earlier: RetryReason,
        outputs: Callable[[], set[str]] = set,
    ) -> None:
        self._named, self._is_noise_checked = functions, False
        self.functions: dict[str, LoadedFunction] = {}
        watcher = partial(InputWatcher, earlier=earlier, outputs=outputs)
        self._inside = watcher(functions, logs / "functions") if functions else None
        self._outside = watcher(program, logs / "program") if program else None
        self._watchers = [watcher for watcher in (self._inside, self._outside) if watcher]

    @contextmanager
    def watching(self, run: Run | None) -> Iterator[None]:
        """Observe the functions during a run, and load them before the first."""
        if self._inside and not self.functions:
            with self._inside.watching(None):
                self.functions = load_functions(self._named)
        if self._inside and run and run.method_setting.denoiser.name in self.functions:
            self._inside.defaults = self.functions[run.method_setting.denoiser.name].defaults
        with self._inside.watching(run) if self._inside else nullcontext():
            yield

    @contextmanager
    def apart_from_functions(self, run: Run | None = None) -> Iterator[None]:
        """Pause for pwmf's own work, or with a run observe the program instead."""
        program = self._outside.watching(run) if self._outside and run else nullcontext()
        with observing("", this_thread=False), program:
            yield

    def draw(self, clean: np.ndarray, case: Case, seed: int) -> np.ndarray:
        """Call the user's noise model. The first draw is repeated, as each job makes its own."""

        def drawn() -> np.ndarray:
            observer.seed_generators(global_seed("the noise's own", case, seed))
            return draw_noisy(clean, case, seed, self.functions[case.noise.model].call)

        with blamed_on(f"the noise {case.noise.model}"):
            noisy = drawn()
            check_not_black(noisy, clean, "Return it on the clean image's scale, 0-255")
            if not self._is_noise_checked and not np.array_equal(noisy, drawn()):
                raise InputError(
                    "two calls gave different images, so methods would not see the same pixels; "
                    "take all random numbers from the `rng` that it is given"
                )
        self._is_noise_checked = True
        return noisy

    @property
    def retry_reason(self) -> RetryReason | None:
        return next(
            (watcher.retry_reason for watcher in self._watchers if watcher.retry_reason), None
        )

    @property
    def written(self) -> set[str]:
        return {name for watcher in self._watchers for name in watcher.written}

    @property
    def read_first(self) -> set[str]:
        return {name for watcher in self._watchers for name in watcher.read_first}

    @property
    def inputs(self) -> Inputs | None:
        """What the latest run has read, and did not write itself."""
        found = [watcher.inputs for watcher in self._watchers]
        return found[0].joined(found[-1]) if found else None

    @property
    def facts(self) -> dict[str, Any]:
        """What an image file must say of the code that made it."""
        return {"inputs": as_plain(inputs)} if (inputs := self.inputs) else {}


@contextmanager
def blamed_on(culprit: str) -> Iterator[None]:
    """Say whose error it is, since a run may call several of the user's functions."""
    try:
        with error_context(culprit):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{culprit}: {type(error).__name__}: {error}") from error


def in_watched_child(
    work: Callable[[Path, RetryReason], T],
    earlier: RetryReason,
    heartbeat: Callable[[], None] = lambda: None,
) -> T:
    with tempfile.TemporaryDirectory(prefix="pwmf-observed-") as logs:
        return in_child(partial(work, Path(logs), earlier), heartbeat)


def repeat_until_certain(work: Work, name: str) -> None:
    """Do some work in new processes, until it is clear what it has read."""
    retry_reason: RetryReason | None = RetryReason()
    for _ in range(IDLE_RESTARTS):
        if not (retry_reason := in_watched_child(work, retry_reason or RetryReason())):
            return
    raise InputError(f"the files of {name} keep changing while it runs")
