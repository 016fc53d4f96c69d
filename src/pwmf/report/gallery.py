"""The pictures that a report shows, each with the score of the run that made it."""

import json
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.core.atomic import write_text
from pwmf.core.planes import central
from pwmf.core.scale import PEAK
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.one_run import differing_psnr
from pwmf.study.plan.pictures import SHOWN_LIST
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.format1_study import stored_picture
from pwmf.study.results.image_files import made_from, picture_inputs, read_clean, read_page
from pwmf.study.results.measurements import BASELINE, NOISE, read_runs
from pwmf.study.spec.model import Case, Run, Series

PICTURE_SIDE = 640
"""Larger images are shown by their centre."""


class ShownRun(NamedTuple):
    label: str
    series: Series
    run: Run
    paths: list[Path]
    """Where its picture may be, the usual place first."""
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
                run = Run(case, seed, variant)
                paths = folder.restored_spellings(run, series, number)
                found.append(ShownRun(label, series, run, paths, psnr, settings))
    return found


def write_shown_list(folder: ResultsFolder) -> None:
    """List the pictures that the report will show, for the jobs that make them."""
    runs, listed = read_runs(folder), defaultdict[str, dict[str, str]](dict)
    for shown in (it for case in folder.study.shown for it in shown_runs(folder, runs, case)):
        listed[shown.series.label][str(shown.paths[0].relative_to(folder.path))] = shown.run.key
    write_text(folder.path / SHOWN_LIST, json.dumps(listed))


def clean_picture(folder: ResultsFolder, case: Case) -> np.ndarray:
    return _as_picture(read_clean(folder, case.image))


def noisy_picture(folder: ResultsFolder, case: Case) -> np.ndarray:
    return _as_picture(noisy_image(folder, case, folder.study.shown_seed))


def restored_picture(folder: ResultsFolder, shown: ShownRun) -> tuple[np.ndarray | None, str]:
    """Return a run's picture, or None if it has not been made, and its score in words."""
    run, score = shown.run, f"{shown.psnr:.2f} dB"
    for path in (path for path in shown.paths if made_from(path) == run.key):
        if (inputs := picture_inputs(path)) and inputs.key in folder.input_status["outdated"]:
            continue
        image = read_page(path, run.key)
        own = differing_psnr(read_clean(folder, run.case.image), image, run.case, shown.psnr)
        mark = "" if own is None else f", but this picture is of another call, and has {own:.2f} dB"
        return _as_picture(image), score + mark
    return stored_picture(folder, run), score


def _as_picture(image: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(central(image, PICTURE_SIDE), 0, PEAK)).astype(np.uint8)
