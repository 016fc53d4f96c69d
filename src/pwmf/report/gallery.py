"""The pictures that a report shows, each with the score of the run that made it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.core.planes import central
from pwmf.core.scale import PEAK
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.one_run import draw_noisy
from pwmf.study.results.folder import ResultsFolder, variant_names
from pwmf.study.results.format1_study import stored_picture
from pwmf.study.results.image_files import made_from, noisy_key, read_clean, read_page
from pwmf.study.results.measurements import BASELINE, NOISE, read_runs
from pwmf.study.spec.model import Case, Run

PICTURE_SIDE = 640
"""Larger images are shown by their centre."""


class ShownRun(NamedTuple):
    label: str
    run: Run
    folder_name: str
    psnr: float
    settings: str
    """For a swept method, which setting this is."""


def shown_runs(folder: ResultsFolder, runs: pd.DataFrame, case: Case) -> list[ShownRun]:
    """Return each series' run on a case. A swept one shows its best setting there, and its rule."""
    seed, found = folder.study.shown_seed, []
    rows = runs[(runs["seed"] == seed) & (runs["image"] == case.image.name)]
    rows = rows[(rows[NOISE] == list(case.noise)).all(axis="columns")]
    for series in folder.study.series:
        own = rows[rows["label"] == series.label].sort_values(
            "psnr", ascending=False, kind="stable"
        )
        for part in (own[own["variant"] != BASELINE], own[own["variant"] == BASELINE]):
            for number, psnr in zip(part["variant"][:1], part["psnr"], strict=False):
                variant, is_rule = series.variants[number], number == BASELINE
                label = series.label + ", rule" * is_rule
                label += " (method)" * (label in ("clean", "noisy"))
                settings = variant.label * (bool(series.axes) and not is_rule)
                name = variant_names(series)[number]
                found.append(ShownRun(label, Run(case, seed, variant), name, psnr, settings))
    return found


def shown_files(folder: ResultsFolder) -> list[Path]:
    """Return the noisy and restored images that the page shows."""
    study, runs = folder.study, read_runs(folder)
    shown = (each for case in study.shown for each in shown_runs(folder, runs, case))
    restored = [folder.restored(it.folder_name, it.run.case, it.run.seed) for it in shown]
    return restored + list(map(folder.noisy, study.shown)) * study.has_noisy_files


def clean_picture(folder: ResultsFolder, case: Case) -> np.ndarray:
    return _as_picture(read_clean(folder, case.image))


def noisy_picture(folder: ResultsFolder, case: Case) -> np.ndarray:
    seed = folder.study.shown_seed
    if made_from(folder.noisy(case)) == noisy_key(folder.study, case):
        return _as_picture(noisy_image(folder, case, seed))
    return _as_picture(draw_noisy(read_clean(folder, case.image), case, seed))


def restored_picture(folder: ResultsFolder, shown: ShownRun) -> np.ndarray | None:
    """Return None if the image has not been made, which only `pwmf report` can meet."""
    path = folder.restored(shown.folder_name, shown.run.case, shown.run.seed)
    if made_from(path) == shown.run.key:
        return _as_picture(read_page(path, shown.run.key))
    return stored_picture(folder, shown.run)


def _as_picture(image: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(central(image, PICTURE_SIDE), 0, PEAK)).astype(np.uint8)
