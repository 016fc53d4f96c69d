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
    DEFAULTS,
    finished_runs,
    numbered,
    planned_runs,
    read_runs,
)
from pwmf.study.results.names import RunName
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Case, MethodSetting, Run, RunGroup

PICTURE_SIDE = 640
"""Larger images are shown by their centre."""


class ShownRun(NamedTuple):
    label: str
    run_group: RunGroup
    run: Run
    scores: pd.Series
    settings: str
    """For a tuned method, which setting this is."""


def shown_runs(folder: ResultsFolder, found: Outcomes, case: Case) -> list[ShownRun]:
    """Return the run that each method is judged by on a case, and that with its defaults."""
    study, shown = folder.study, []
    seed = study.seed_shown_of(case)
    for outcome in (outcome for outcome in found.judged if outcome.condition.noise == case.noise):
        run_group = next(
            run_group
            for run_group in study.run_groups
            if run_group.label == outcome.label and run_group.has_level(case.noise)
        )
        for runs in (rows for rows in (outcome.runs, outcome.defaults) if rows is not None):
            images, seeds = map(runs.index.get_level_values, ("image", "seed"))
            for _, row in runs[(images == case.image.name) & (seeds == seed)].iterrows():
                is_default = row["variant"] == DEFAULTS
                settings = (
                    run_group.default_settings
                    if is_default
                    else outcome.tuning.settings[row["variant"]]
                )
                method_setting = MethodSetting(run_group.denoiser, settings)
                label = f"{run_group.label}, defaults" if is_default else run_group.label
                label += " (method)" if label in ("clean", "noisy") else ""
                detail = method_setting.label if run_group.axes and not is_default else ""
                shown.append(
                    ShownRun(label, run_group, Run(case, seed, method_setting), row, detail)
                )
    return shown


def best_run(folder: ResultsFolder, store: Store, run_groups: list[RunGroup], name: RunName) -> Run:
    """Return the run that the leaderboard judges, of a method's run groups at one level."""
    study, case = folder.study, folder.case_named(name.case)
    rows, _ = finished_runs(study, planned_runs(study, run_groups), store)
    is_default = rows["variant"] == DEFAULTS
    found = outcomes(study, numbered(study, rows[~is_default], rows[is_default]))
    for outcome in found.judged:
        judged = outcome.runs.droplevel("unit")["variant"]
        method_setting = judged.get((case.image.name, name.seed), outcome.best)
        if (
            case.image.split == "tune"
            or outcome.condition.image_set == study.set_names[case.image.set]
        ):
            settings = outcome.tuning.settings[method_setting]
            return Run(case, name.seed, MethodSetting(run_groups[0].denoiser, settings))
    raise InputError(f"there is no {name}, as runs that would choose its setting have failed")


def best_on_its_image(folder: ResultsFolder, runs: pd.DataFrame, shown: ShownRun) -> ShownRun:
    """Return the method's run with the best PSNR on the same noisy image.

    Folders of formats 1 and 2 kept the picture of that run, and maybe not that of the judged one.
    """
    case, seed = shown.run.case, shown.run.seed
    same = (runs["case"] == shown.scores["case"]) & (runs["seed"] == seed)
    own = runs[same & (runs["label"] == shown.run_group.label) & (runs["variant"] != DEFAULTS)]
    row = own.loc[own["psnr"].idxmax()]
    settings = folder.study.settings[shown.run_group.label][row["variant"]]
    method_setting = MethodSetting(shown.run_group.denoiser, settings)
    detail = f"{method_setting.label}, chosen on this image"
    return shown._replace(run=Run(case, seed, method_setting), scores=row, settings=detail)


def write_shown_list(folder: ResultsFolder) -> None:
    """List the pictures that the report will show, for the jobs that make them."""
    study, runs = folder.study, read_runs(folder)
    levels = {case.noise for case in study.shown}
    cases = [number for number, case in enumerate(study.seeds_by_case) if case.noise in levels]
    found = outcomes(study, runs[runs["case"].isin(cases)])
    listed = defaultdict[str, dict[str, str]](dict)
    for shown in (run for case in study.shown for run in shown_runs(folder, found, case)):
        path = folder.restored(shown.run_group, shown.run).relative_to(folder.path)
        listed[shown.run_group.label][str(path)] = shown.run.hash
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
    for path in folder.restored_spellings(shown.run_group, run):
        if (run_hash := made_from(path)) and folder.earlier.renamed(run_hash) == run.hash:
            image = read_page(path, run_hash)
            own = differing_psnr(read_clean(folder, run.case.image), image, run.case, psnr)
            if own is not None and psnr != PERFECT_DB:
                score += f", but this picture is of another call, and has {own:.2f} dB"
            return _as_picture(image), score
    return stored_picture(folder.runs, folder.earlier, run), score


def _as_picture(image: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(image, 0, PEAK)).astype(np.uint8)
