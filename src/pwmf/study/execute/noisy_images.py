"""The seeded noisy images: the files in noisy/, and how jobs get their pixels."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from pwmf.study.execute.input_watcher import Doubt
from pwmf.study.execute.one_run import as_stored, draw_noisy
from pwmf.study.execute.own_code import OwnCode, blamed_on, repeat_until_certain
from pwmf.study.execute.source_watcher import SourceWatcher
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import (
    made_from,
    noisy_key,
    outdated_noisy_cases,
    read_clean,
    read_page,
    read_real_noisy,
    write_pages,
)
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Case
from pwmf.study.spec.noise_level import REAL


def write_noisy(folder: ResultsFolder, case: Case, path: Path) -> None:
    """Write a case's noisy images, one page for each seed."""
    if case.noise.is_users:
        repeat_until_certain(
            partial(_write_users, folder, {case: path.absolute()}), case.noise.model
        )
        return
    clean, seeds = read_clean(folder, case.image), folder.study.seeds[case]
    pages = ((seed, _built_in(folder, clean, case, seed)) for seed in seeds)
    write_pages(path, pages, noisy_key(folder.study, case), clean.size * len(seeds))


def write_all_noisy(folder: ResultsFolder, threads: int) -> None:
    """Write every file of noisy/ that is missing or out of date."""
    paths = {case: folder.noisy(case).absolute() for case in outdated_noisy_cases(folder)}
    for model in dict.fromkeys(case.noise.model for case in paths if case.noise.is_users):
        of_model = {case: path for case, path in paths.items() if case.noise.model == model}
        repeat_until_certain(partial(_write_users, folder, of_model), model)
    others = [case for case in paths if not case.noise.is_users]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda case: write_noisy(folder, case, paths[case]), others))


def stored_noisy(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray | None:
    """Return a noisy image from its file, if that is there and has the case's key."""
    path, key = folder.noisy(case), noisy_key(folder.study, case)
    with suppress(FileNotFoundError):  # a job that was asked for it by name may remove it
        if made_from(path) == key:
            return read_page(path, key, folder.study.seeds[case].index(seed))
    return None


def noisy_image(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray:
    """Return a noisy image that needs no code of the user's, from its file or drawn again."""
    if (stored := stored_noisy(folder, case, seed)) is not None:
        return stored
    return _built_in(folder, read_clean(folder, case.image), case, seed)


def _built_in(folder: ResultsFolder, clean: np.ndarray, case: Case, seed: int) -> np.ndarray:
    if case.noise.model == REAL:
        return as_stored(read_real_noisy(folder, case.image), case.noise)
    return draw_noisy(clean, case, seed)


def _write_users(
    folder: ResultsFolder, paths: dict[Case, Path], logs: Path, earlier: Doubt
) -> Doubt | None:
    study, levels = folder.study, [case.noise for case in paths]
    folder = ResultsFolder(folder.path.absolute(), study)  # the user's code may change folders
    sources = SourceWatcher(study, None, levels)
    code = OwnCode([UserFunction(levels[0].model, str(study.folder))], None, logs, earlier)
    for case, path in paths.items():
        clean, seeds = read_clean(folder, case.image), study.seeds[case]
        with blamed_on(f"image {case.image.name}, {case.noise.label}"), code.watching(None):
            pages = [(seed, code.draw(clean, case, seed)) for seed in seeds]
        if code.doubt or not sources.is_untouched():
            return code.doubt or Doubt()
        write_pages(path, pages, noisy_key(study, case), clean.size * len(seeds), **code.facts)
    return None
