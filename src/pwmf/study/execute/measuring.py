"""The work of the rules `measure` and `denoise`: the runs of a batch, and one run."""

import gc
import itertools
import os
import time
import traceback
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError
from pwmf.study.execute.calling import denoise, timed, warm_up
from pwmf.study.execute.machine import processor
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.one_run import Denoised, score, score_noisy
from pwmf.study.execute.verifying import Verified
from pwmf.study.plan.pictures import certain_pictures
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import read_clean, write_pages
from pwmf.study.results.store import PARAMETER, Journal
from pwmf.study.spec.model import Run, Series

_TRACEBACKS_KEPT = 3
_USUAL_GC_THRESHOLD = 700


def write_restored(folder: ResultsFolder, run: Run, path: Path, threads: int) -> None:
    """Write the restored image of one run."""
    verified = Verified(run.variant.denoiser, folder.study.scores)
    image = denoise(run, noisy_image(folder, run.case, run.seed), threads).image
    if not verified.is_untouched():
        raise InputError(f"the files of {run.variant.denoiser.name} changed while it ran")
    write_pages(path, [(run.seed, image)], run.key, image.size)


def measure_runs(
    folder: ResultsFolder, series: Series, runs: list[Run], journal: Journal, threads: int
) -> None:
    """Add each run's row, or its failure, to the journal. Save the pictures that will be shown.

    This returns early if the method's files or the plan are touched, or if its parent is gone.
    """
    scores, parent, failures = folder.study.scores, os.getppid(), 0
    verified = Verified(runs[0].variant.denoiser, scores, [folder.work / "plan.json"])
    pictures = certain_pictures(folder, series)
    clean_image = lru_cache(1)(partial(read_clean, folder))
    for (case, seed), on_draw in itertools.groupby(runs, lambda run: run[:2]):
        clean, noisy = clean_image(case.image), noisy_image(folder, case, seed)
        shared: dict[str, Any] = {"processor": processor(), "method_version": verified.version}
        shared |= score_noisy(noisy, case, scores)
        for run in on_draw:
            journal.add(current=run.key, since=time.time())
            event: dict[str, Any]
            try:
                if run is runs[0]:
                    warm_up(run, noisy)
                    gc.freeze()  # or the first run's time would hold a collection of the imports
                    gc.set_threshold(_USUAL_GC_THRESHOLD)
                result, seconds = timed(run, noisy, threads)
                verified.check_imports()
                row = score(clean, result.image, case, scores) | {"seconds": seconds} | shared
                event = {"row": row | _used(run, result), "spent": seconds}
                event["pixels"] = case.image.pixels
            except (Exception, SystemExit) as error:
                failures += 1
                event = {"failure": _described(error, failures <= _TRACEBACKS_KEPT)}
            if not verified.is_untouched():
                return
            if "row" in event and run.key in pictures:
                write_pages(pictures[run.key], [(seed, result.image)], run.key, result.image.size)
            journal.add(run=run.key, **event)
            if os.getppid() != parent:
                return


def _used(run: Run, result: Denoised) -> dict[str, Any]:
    estimates = {"sigma_estimate": result.sigma, "p_estimate": result.p}
    parameters = {PARAMETER + name: value for name, value in result.parameters.items()}
    return estimates | parameters if run.variant.denoiser.blind else parameters


def _described(error: BaseException, in_full: bool) -> dict[str, str]:
    if isinstance(error, InputError):
        return {"error": str(error)}
    details = "".join(traceback.format_exception(error)) if in_full else ""
    return {"error": f"{type(error).__name__}: {error}"[:2000], "traceback": details[-8000:]}
