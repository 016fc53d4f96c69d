"""What a job's child process does: the runs of a batch, or the runs of some pictures."""

import gc
import itertools
import os
import time
import traceback
from contextlib import AbstractContextManager, nullcontext
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.checksums import signature
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.study.execute.calling import load_function, timed, warm_up
from pwmf.study.execute.input_watcher import Doubt, InputWatcher
from pwmf.study.execute.machine import processor
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.one_run import Denoised, score, score_noisy
from pwmf.study.execute.source_watcher import SourceWatcher
from pwmf.study.plan.pictures import certain_pictures
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import read_clean, write_pages
from pwmf.study.results.inputs import Inputs
from pwmf.study.results.own_files import method_of
from pwmf.study.results.store import PARAMETER, Journal, Store
from pwmf.study.spec.model import Denoiser, Run, Series, as_plain

_TRACEBACKS_KEPT = 3
_USUAL_GC_THRESHOLD = 700
_JOBS_ASKED_FOR_OUTPUTS = 50


class WatchedDenoiser:
    """Runs a denoiser, and knows whether each result belongs to the inputs that it names."""

    def __init__(
        self, folder: ResultsFolder, denoiser: Denoiser, log: Path, earlier: Doubt, *also: Path
    ) -> None:
        self._denoiser, self._is_loaded = denoiser, False
        self._sources = SourceWatcher(denoiser, folder.study.scores, also)
        outputs = cache(partial(_outputs_in_other_jobs, folder, denoiser))
        self._watcher = InputWatcher(denoiser, log, earlier, outputs) if denoiser.is_users else None

    def denoise(self, run: Run, noisy: np.ndarray, threads: int) -> Denoised:
        if not self._is_loaded:
            warm_up(run, noisy)
            if self._denoiser.folder and not self._denoiser.command:
                with self._watching(None):
                    load_function(self._denoiser.name, self._denoiser.folder)
            self._is_loaded = True
            gc.freeze()  # or the first run's time would hold a collection of the imports
            gc.set_threshold(_USUAL_GC_THRESHOLD)
        with self._watching(run):
            return timed(run, noisy, threads)

    @property
    def doubt(self) -> Doubt | None:
        """Why the latest result must not be kept, if that is so."""
        if self._watcher and self._watcher.doubt:
            return self._watcher.doubt
        return None if self._sources.is_untouched() else Doubt()

    @property
    def inputs(self) -> Inputs | None:
        return self._watcher.inputs if self._watcher else None

    @property
    def written(self) -> set[str]:
        return self._watcher.written if self._watcher else set()

    def save_picture(self, path: Path, run: Run, image: np.ndarray, **facts: Any) -> None:
        facts |= {"inputs": as_plain(inputs)} if (inputs := self.inputs) else {}
        write_pages(path, [(run.seed, image)], run.key, image.size, **facts)

    def _watching(self, run: Run | None) -> AbstractContextManager[None]:
        return self._watcher.watching(run) if self._watcher else nullcontext()


def measure_runs(
    folder: ResultsFolder,
    series: Series,
    runs: list[Run],
    journal: Journal,
    threads: int,
    log: Path,
    earlier: Doubt,
) -> Doubt | None:
    """Add each run's row, or its failure, to the journal. Save the pictures that will be shown.

    This returns early, with the reason, if a run must be repeated. It also does if its parent is
    gone.
    """
    scores, parent, failures = folder.study.scores, os.getppid(), 0
    denoiser = WatchedDenoiser(folder, series.denoiser, log, earlier, folder.work / "plan.json")
    pictures, clean_image = (
        certain_pictures(folder, series),
        lru_cache(1)(partial(read_clean, folder)),
    )
    noted: set[str] = set()
    for (case, seed), on_draw in itertools.groupby(runs, lambda run: run[:2]):
        clean, noisy = clean_image(case.image), noisy_image(folder, case, seed)
        shared = {"processor": processor()} | score_noisy(noisy, case, scores)
        for run in on_draw:
            journal.add(current=run.key, since=time.time())
            event: dict[str, Any]
            try:
                result = denoiser.denoise(run, noisy, threads)
                row = score(clean, result.image, case, scores) | {"seconds": result.seconds}
                event = {"row": row | shared | _used(run, result), "spent": result.seconds}
                event["pixels"] = case.image.pixels
            except (Exception, SystemExit) as error:
                failures += 1
                event = {"failure": _described(error, failures <= _TRACEBACKS_KEPT)}
            if written := denoiser.written - noted:
                journal.add(written=sorted(written))
                noted |= written
            if doubt := denoiser.doubt:
                return doubt
            key, version = run.key, series.denoiser.version
            if "row" in event and (inputs := denoiser.inputs):
                if inputs.key not in noted:
                    journal.add(inputs={inputs.key: as_plain(inputs)})
                    noted.add(inputs.key)
                key, version = f"{key}@{inputs.key}", digest(version, inputs.existing)[:12]
            if "row" in event:
                event["row"]["method_version"] = version
                if run.key in pictures:
                    denoiser.save_picture(pictures[run.key], run, result.image)
            journal.add(run=key, **event)
            if os.getppid() != parent:
                return None
    return None


def _outputs_in_other_jobs(folder: ResultsFolder, denoiser: Denoiser) -> set[str]:
    paths = (it for it in folder.runs.glob(f"{denoiser.kind}-*") if it.suffix in (".npz", ".jsonl"))
    latest = sorted(paths, key=lambda path: (signature(path) or [0])[-1])[-_JOBS_ASKED_FOR_OUTPUTS:]
    store = Store(folder, strict=False, only={it.stem for it in latest})
    return store.own_files.written_by(method_of(denoiser.name, denoiser.causes))


def _used(run: Run, result: Denoised) -> dict[str, Any]:
    estimates = {"sigma_estimate": result.sigma, "p_estimate": result.p}
    parameters = {PARAMETER + name: value for name, value in result.parameters.items()}
    return estimates | parameters if run.variant.denoiser.blind else parameters


def _described(error: BaseException, in_full: bool) -> dict[str, str]:
    if isinstance(error, InputError):
        return {"error": str(error)}
    details = "".join(traceback.format_exception(error)) if in_full else ""
    return {"error": f"{type(error).__name__}: {error}"[:2000], "traceback": details[-8000:]}
