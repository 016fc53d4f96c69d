"""What a job's child process does: the runs of a batch, or the runs of some pictures."""

import gc
import os
import signal
import time
import traceback
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

import numpy as np

from pwmf.core.disk import signature
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.study.execute.calling import global_seed, timed, warm_up
from pwmf.study.execute.input_watcher import RetryReason
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.execute.one_run import RunResult, score, score_noisy, score_users
from pwmf.study.execute.own_code import OwnCode, blamed_on
from pwmf.study.execute.source_watcher import SourceWatcher
from pwmf.study.plan.pictures import certain_pictures
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import is_current, read_clean, write_pages
from pwmf.study.results.provenance import processor
from pwmf.study.results.store import PARAMETER, Journal, Store, has_method
from pwmf.study.spec.denoisers import Denoiser
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Case, MethodSetting, Run, RunGroup, Study
from pwmf.study.spec.noise_level import Noise
from pwmf.study.spec.run_hash import RunHash
from pwmf.study.spec.versions import library_files

_TRACEBACKS_KEPT = 3
_USUAL_GC_THRESHOLD = 700
_JOBS_ASKED_FOR_OUTPUTS = 50
_SCORED_SIDE = 256
_KILLED_IN_A_SHELL = 128 + signal.SIGKILL
_loaded: set[tuple[str, bool, bool]] = set()


class Runner:
    """Does runs of one denoiser, and knows whether each belongs to the inputs that it names.

    The runs may have only one noise model of the user's, as only that one is in their hashes.
    """

    def __init__(
        self, folder: ResultsFolder, runs: list[Run], logs: Path, earlier: RetryReason, *also: Path
    ) -> None:
        study, denoiser, noise = folder.study, runs[0].method_setting.denoiser, runs[0].case.noise
        self._folder, self._is_warm = folder, False
        self._sources = SourceWatcher(folder, denoiser, {run.case.noise for run in runs}, also)
        names = [noise.model] * noise.is_users + [score.name for score in study.own_scores]
        shared = (UserFunction(name, str(study.folder)) for name in names)
        functions = list(dict.fromkeys([*denoiser.functions, *shared]))
        outputs = cache(partial(_outputs_in_other_jobs, folder, denoiser))
        self.code = OwnCode(functions, denoiser.program, logs, earlier, outputs)
        self.clean_image = lru_cache(1)(partial(read_clean, folder))
        self._noisy_image = lru_cache(1)(partial(noisy_image, folder))
        self._own_noisy_image = lru_cache(1)(
            lambda case, seed: self.code.draw(self.clean_image(case.image), case, seed)
        )
        self._noisy_scores = lru_cache(1)(
            lambda case, seed: score_noisy(self._noisy(case, seed), case, study.scores)
        )

    def load_images(self, run: Run) -> None:
        """Read what is pwmf's own. An error here is the job's, and not the run's."""
        self.clean_image(run.case.image)
        if not run.case.noise.is_users:
            self._noisy(run.case, run.seed)

    def do(self, run: Run, threads: int) -> tuple[RunResult, dict[str, float]]:
        """Return a run's result and its scores."""
        study, clean, own_scores = self._folder.study, self.clean_image(run.case.image), {}
        with self.code.watching(run):
            result = self._denoise(run, self._noisy(run.case, run.seed), threads)
            for own in study.own_scores:
                observer.seed_generators(global_seed("the score's own", run.case, run.seed))
                with blamed_on(f"the score {own.name}"):
                    function = self.code.functions[own.name].call
                    own_scores[own.column] = score_users(function, clean, result.image, run.case)
        scores = score(clean, result.image, run.case, study.scores)
        return result, scores | self._noisy_scores(run.case, run.seed) | own_scores

    @property
    def retry_reason(self) -> RetryReason | None:
        """Why the latest result must not be kept, if that is so."""
        return self.code.retry_reason or (None if self._sources.is_untouched() else RetryReason())

    def save_picture(self, path: Path, run: Run, image: np.ndarray, **facts: Any) -> None:
        """Another job may have saved it meanwhile, and a rule may have read it since."""
        if not is_current(self._folder, path, run.hash):
            pages = [(run.seed, image)]
            write_pages(path, pages, run.hash, image.size, **facts, **self.code.facts)

    def _noisy(self, case: Case, seed: int) -> np.ndarray:
        """A user's noise is drawn here, and not read, so that what it reads counts for the run."""
        return (self._own_noisy_image if case.noise.is_users else self._noisy_image)(case, seed)

    def _denoise(self, run: Run, noisy: np.ndarray, threads: int) -> RunResult:
        if not self._is_warm:
            with self.code.apart_from_functions():
                warm_up(run, noisy)
            self._is_warm = True
            gc.freeze()  # or the first run's time would hold a collection of the imports
            gc.set_threshold(_USUAL_GC_THRESHOLD)
        if run.method_setting.denoiser.functions:
            return timed(run, noisy, threads, self.code.functions)
        with self.code.apart_from_functions(run):
            return timed(run, noisy, threads)


def load_kernels(folder: ResultsFolder, run: Run) -> None:
    """Load a built-in method into this process, so that its children need not each do so.

    Where the user's code runs too, nothing is loaded, as its imports are to be observed.
    """
    denoiser = run.method_setting.denoiser
    if runs_own_code(folder.study, denoiser, [run.case.noise]):
        library_files(denoiser, folder.study.scores)  # which children then need not parse again
    elif (denoiser.name, denoiser.blind, run.case.image.colour) not in _loaded:
        SourceWatcher(folder, denoiser)  # which refuses code that was edited since the plan
        _loaded.add((denoiser.name, denoiser.blind, run.case.image.colour))
        noisy = noisy_image(folder, run.case, run.seed)
        warm_up(run._replace(method_setting=MethodSetting(denoiser, {})), noisy)
        corner = noisy[:_SCORED_SIDE, :_SCORED_SIDE]
        whole = Case(replace(run.case.image, border=0), run.case.noise)
        score(corner, corner + 1, whole, folder.study.scores)
        processor()


def runs_own_code(study: Study, denoiser: Denoiser, levels: Iterable[Noise]) -> bool:
    return bool(denoiser.is_users or study.own_scores or any(noise.is_users for noise in levels))


def measure_runs(
    folder: ResultsFolder,
    run_group: RunGroup,
    runs: list[Run],
    journal: Journal,
    threads: int,
    logs: Path,
    earlier: RetryReason,
) -> RetryReason | None:
    """Add each run's row, or its failure, to the journal. Save the pictures that will be shown.

    This returns early, with the reason, if a run must be repeated. It also does if its parent is
    gone.
    """
    parent, failures, pictures = os.getppid(), 0, certain_pictures(folder, run_group)
    runner = Runner(folder, runs, logs, earlier, folder.work / "plan.json")
    noted: set[str] = set()
    for run in runs:
        runner.load_images(run)
        journal.add(current=run.hash, since=time.time())
        event: dict[str, Any]
        try:
            result, scores = runner.do(run, threads)
            row = (
                scores | {"seconds": result.seconds, "processor": processor()} | _used(run, result)
            )
            event = {"row": row, "spent": result.seconds, "pixels": run.case.image.pixels}
        except (Exception, SystemExit) as error:
            if _was_killed(error) and deserves_another_try(run_group, run, earlier):
                return RetryReason(killed=run.hash)
            failures += 1
            event = {"failure": _described(error, failures <= _TRACEBACKS_KEPT)}
        if written := runner.code.written - noted:
            journal.add(written=sorted(written), rewritten=sorted(written & runner.code.read_first))
            noted |= written
        if retry_reason := runner.retry_reason:
            return retry_reason
        run_hash, version = run.hash, run_group.denoiser.version
        if inputs := runner.code.inputs:
            journal.add_inputs(inputs)
        if "row" in event:
            run_hash = (
                str(RunHash.parse(run_hash)._replace(inputs=inputs.hash)) if inputs else run_hash
            )
            if inputs and run_group.denoiser.is_users:
                version = digest(version, inputs.existing)[:12]
            event["row"]["method_version"] = version
            if run.hash in pictures:
                runner.save_picture(pictures[run.hash], run, result.image)
        journal.add(run=run_hash, **event)
        if os.getppid() != parent:
            return None
    return None


def deserves_another_try(run_group: RunGroup, killed: Run, earlier: RetryReason) -> bool:
    """A search learns from a failed trial for good, while the cause may be a passing shortage."""
    return run_group.role == "trials" and earlier.killed != killed.hash


def _was_killed(error: BaseException | None) -> bool:
    """Whether an error, or any behind it, comes from a signal or from a lack of memory."""
    while error:
        status = error.returncode if isinstance(error, CalledProcessError) else 0
        is_signal = status < 0 or status == _KILLED_IN_A_SHELL or isinstance(error, BrokenExecutor)
        if is_signal or isinstance(error, MemoryError) or "OutOfMemory" in type(error).__name__:
            return True
        error = error.__cause__ or error.__context__
    return False


def _outputs_in_other_jobs(folder: ResultsFolder, denoiser: Denoiser) -> set[str]:
    stored = (path for path in folder.runs.glob("*") if path.suffix in (".npz", ".jsonl"))
    paths = (path for path in stored if has_method(path.stem, denoiser))
    latest = sorted(paths, key=lambda path: (signature(path) or [0])[-1])[-_JOBS_ASKED_FOR_OUTPUTS:]
    store = Store(folder, strict=False, only={path.stem for path in latest})
    return store.own_files.written_by(denoiser.identity)


def _used(run: Run, result: RunResult) -> dict[str, Any]:
    estimates = {"sigma_estimate": result.sigma, "p_estimate": result.p}
    parameters = {PARAMETER + name: value for name, value in result.parameters.items()}
    return estimates | parameters if run.method_setting.denoiser.blind else parameters


def _described(error: BaseException, in_full: bool) -> dict[str, str]:
    is_refusal = isinstance(error, InputError)
    origin = error.__cause__ if is_refusal else error
    details = "".join(traceback.format_exception(origin)) if in_full and origin else ""
    message = str(error) if is_refusal else f"{type(error).__name__}: {error}"[:2000]
    return {"error": message, "traceback": details[-8000:]}
