"""The pictures that a report shows, each with the score of the run that made it."""

import json
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.core.disk import write_text
from pwmf.core.errors import InputError
from pwmf.core.scale import PEAK
from pwmf.report.outcomes import Outcomes, outcomes
from pwmf.scores.psnr import PERFECT_DB
from pwmf.study.execute.noisy_images import noisy_image, stored_noisy
from pwmf.study.execute.one_run import differing_psnr
from pwmf.study.plan.pictures import SHOWN_LIST
from pwmf.study.results.earlier.format1 import stored_picture
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import clean_name, made_from, read_clean, read_page
from pwmf.study.results.measurements import (
    BASELINE,
    finished_runs,
    numbered,
    planned_runs,
    read_runs,
)
from pwmf.study.results.names import RunName
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Case, Run, Series, Variant

PICTURE_SIDE = 640
"""Larger images are shown by their centre."""


class ShownRun(NamedTuple):
    label: str
    series: Series
    run: Run
    scores: pd.Series
    settings: str
    """For a tuned method, which setting this is."""


def shown_runs(folder: ResultsFolder, found: Outcomes, case: Case) -> list[ShownRun]:
    """Return the run that each method is judged by on a case, and that with its defaults."""
    study, shown = folder.study, []
    seed = study.seed_shown_of(case)
    for outcome in (it for it in found.judged if it.condition.noise == case.noise):
        series = next(
            it for it in study.series if it.label == outcome.label and it.has_level(case.noise)
        )
        for runs in (it for it in (outcome.runs, outcome.defaults) if it is not None):
            images, seeds = map(runs.index.get_level_values, ("image", "seed"))
            for _, row in runs[(images == case.image.name) & (seeds == seed)].iterrows():
                is_default = row["variant"] == BASELINE
                settings = (
                    series.default_settings
                    if is_default
                    else outcome.tuning.settings[row["variant"]]
                )
                variant = Variant(series.denoiser, settings)
                label = f"{series.label}, defaults" if is_default else series.label
                label += " (method)" if label in ("clean", "noisy") else ""
                detail = variant.label if series.axes and not is_default else ""
                shown.append(ShownRun(label, series, Run(case, seed, variant), row, detail))
    return shown


def best_run(folder: ResultsFolder, store: Store, series: list[Series], name: RunName) -> Run:
    """Return the run that the leaderboard judges, given a method's series at one noise level."""
    study, case = folder.study, folder.case_named(name.case)
    rows, _ = finished_runs(study, planned_runs(study, series), store)
    is_default = rows["variant"] == BASELINE
    found = outcomes(study, numbered(study, rows[~is_default], rows[is_default]))
    for outcome in found.judged:
        judged = outcome.runs.droplevel("unit")["variant"]
        variant = judged.get((case.image.name, name.seed), outcome.best)
        if (
            case.image.split == "tune"
            or outcome.condition.image_set == study.set_names[case.image.set]
        ):
            settings = outcome.tuning.settings[variant]
            return Run(case, name.seed, Variant(series[0].denoiser, settings))
    raise InputError(f"there is no {name}, as runs that would choose its setting have failed")


def best_on_its_image(folder: ResultsFolder, runs: pd.DataFrame, shown: ShownRun) -> ShownRun:
    """Return the method's run with the best PSNR on the same noisy image.

    Folders of formats 1 and 2 kept the picture of that run, and maybe not that of the judged one.
    """
    case, seed = shown.run.case, shown.run.seed
    same = (runs["case"] == shown.scores["case"]) & (runs["seed"] == seed)
    own = runs[same & (runs["label"] == shown.series.label) & (runs["variant"] != BASELINE)]
    row = own.loc[own["psnr"].idxmax()]
    settings = folder.study.settings[shown.series.label][row["variant"]]
    variant = Variant(shown.series.denoiser, settings)
    detail = f"{variant.label}, chosen on this image"
    return shown._replace(run=Run(case, seed, variant), scores=row, settings=detail)


def write_shown_list(folder: ResultsFolder) -> None:
    """List the pictures that the report will show, for the jobs that make them."""
    found, listed = (
        outcomes(folder.study, read_runs(folder)),
        defaultdict[str, dict[str, str]](dict),
    )
    for shown in (it for case in folder.study.shown for it in shown_runs(folder, found, case)):
        path = folder.restored(shown.series, shown.run).relative_to(folder.path)
        listed[shown.series.label][str(path)] = shown.run.key
    write_text(folder.path / SHOWN_LIST, json.dumps(listed))


def has_images(folder: ResultsFolder, case: Case) -> bool:
    """A pack leaves out the images that may not be passed on."""
    return (folder.work / clean_name(case.image)).exists()


def clean_picture(folder: ResultsFolder, case: Case) -> np.ndarray:
    return _as_picture(read_clean(folder, case.image))


def noisy_picture(folder: ResultsFolder, case: Case) -> np.ndarray | None:
    """Return None if there is no file and the noise is a user's, whose code a report never runs."""
    read = stored_noisy if case.noise.is_users else noisy_image
    noisy = read(folder, case, folder.study.seed_shown_of(case))
    return None if noisy is None else _as_picture(noisy)


def restored_picture(folder: ResultsFolder, shown: ShownRun) -> tuple[np.ndarray | None, str]:
    """Return a run's picture, or None if it has not been made, and its score in words."""
    run, objective, psnr = shown.run, folder.study.objective, shown.scores["psnr"]
    score = objective.written(shown.scores[objective.name])
    score = score if objective.name == "psnr" else f"{objective.heading} {score}"
    for path in folder.restored_spellings(shown.series, run):
        if (key := made_from(path)) and folder.earlier.renamed(key) == run.key:
            image = read_page(path, key)
            own = differing_psnr(read_clean(folder, run.case.image), image, run.case, psnr)
            if own is not None and psnr != PERFECT_DB:
                score += f", but this picture is of another call, and has {own:.2f} dB"
            return _as_picture(image), score
    return stored_picture(folder.runs, folder.earlier, run), score


def _as_picture(image: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(image, 0, PEAK)).astype(np.uint8)
