"""The work of one job: run a batch, score it, and keep whatever finishes."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from pwmf.errors import InputError
from pwmf.metrics import psnr, ssim
from pwmf.scale import PEAK
from pwmf.statistics import degree_of_similarity
from pwmf.study.batches import Batch
from pwmf.study.machine import processor
from pwmf.study.model import Run
from pwmf.study.noisy import as_picture, clean_image, noisy_image
from pwmf.study.running import Outcome, timed, warm_up
from pwmf.study.store import PARAMETER, Store, write_archive

_CHECKPOINT_SECONDS = 5.0
_DS_WINDOW = 9


def measure_batch(store: Store, name: str, threads: int) -> None:
    """Write the batch's archive. If it is cut short, leave a checkpoint with the finished runs.

    A run that fails does not stop the others.
    """
    batch = Batch.read(store.manifest(name))
    group_of = {key: group for group, keys in enumerate(batch.pictured) for key in keys}
    rows: dict[str, dict[str, Any]] = {}
    best: dict[int, tuple[float, str, np.ndarray]] = {}
    failures: list[tuple[Run, BaseException]] = []

    def save(complete: bool) -> None:
        if rows:
            path = store.archive(name) if complete else store.checkpoint(name)
            write_archive(path, rows, {key: picture for _, key, picture in best.values()})

    saved = time.monotonic()
    try:
        for run, clean, noisy in _with_images(store, batch.runs):
            try:
                if run is batch.runs[0]:
                    warm_up(run, noisy)
                outcome, seconds = timed(run, noisy, threads)
            except (Exception, SystemExit) as error:
                failures.append((run, error.with_traceback(None) if failures else error))
                continue
            row = _row(run, clean, noisy, outcome, batch.scores) | {"seconds": seconds}
            group = group_of.get(run.key)
            if group is not None and (group not in best or row["psnr"] > best[group][0]):
                best[group] = row["psnr"], run.key, as_picture(outcome.image)
            rows[run.key] = row
            if time.monotonic() - saved > _CHECKPOINT_SECONDS:
                save(complete=False)
                saved = time.monotonic()
    finally:
        save(complete=len(rows) == len(batch.runs))
    if failures:
        run, cause = failures[0]
        others = f" {len(failures) - 1} more runs of this job failed too." * (len(failures) > 1)
        raise InputError(
            f"the run of {run} failed: {type(cause).__name__}: {cause}.{others} "
            "Finished runs are kept."
        ) from cause
    store.checkpoint(name).unlink(missing_ok=True)


def _with_images(store: Store, runs: list[Run]) -> Iterator[tuple[Run, np.ndarray, np.ndarray]]:
    for image, on_image in itertools.groupby(runs, lambda run: run.case.image):
        clean = clean_image(store, image)
        for (case, seed), on_draw in itertools.groupby(on_image, lambda run: run[:2]):
            noisy = noisy_image(clean, case, seed)
            yield from ((run, clean, noisy) for run in on_draw)


def _row(
    run: Run, clean: np.ndarray, noisy: np.ndarray, outcome: Outcome, scores: tuple[str, ...]
) -> dict[str, Any]:
    row: dict[str, Any] = {"processor": processor()}
    for name, score in (("psnr", psnr), ("ssim", ssim)):
        if name in scores:
            row[name] = score(clean, outcome.image, data_range=PEAK, border=run.case.image.border)
    if "ds" in scores:
        row["ds"] = degree_of_similarity(
            noisy, run.case.sigma, patch_size=_DS_WINDOW, search_size=_DS_WINDOW, threads=1
        )
    if run.variant.blind:
        row |= {"sigma_estimate": outcome.sigma, "p_estimate": outcome.p}
    return row | {PARAMETER + name: value for name, value in outcome.parameters.items()}
