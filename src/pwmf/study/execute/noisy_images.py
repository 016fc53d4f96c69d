"""The seeded noisy images: the files in noisy/, and how jobs get their pixels."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from pwmf.study.execute.input_watcher import RetryReason
from pwmf.study.execute.one_run import as_stored, draw_noisy
from pwmf.study.execute.own_code import OwnCode, blamed_on, repeat_until_certain
from pwmf.study.execute.source_watcher import SourceWatcher
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import (
    made_from,
    noisy_hash,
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
        repeat_until_certain(partial(_write_users, folder, case, path.absolute()), case.noise.model)
        return
    clean, seeds = read_clean(folder, case.image), folder.study.seeds_by_case[case]
    pages = ((seed, _built_in(folder, clean, case, seed)) for seed in seeds)
    write_pages(path, pages, noisy_hash(folder.study, case), clean.size * len(seeds))


def stored_noisy(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray | None:
    """Return a noisy image from its file, if that is there and has the case's hash."""
    path, source_hash = folder.noisy(case), noisy_hash(folder.study, case)
    with suppress(FileNotFoundError):  # a job that was asked for it by name may remove it
        if made_from(path) == source_hash:
            return read_page(path, source_hash, folder.study.seeds_by_case[case].index(seed))
    return None


def noisy_image(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray:
    """Return a noisy image that needs no code of the user's, from its file or drawn again."""
    if (stored := stored_noisy(folder, case, seed)) is not None:
        return stored
    return _built_in(folder, read_clean(folder, case.image), case, seed)


def _built_in(folder: ResultsFolder, clean: np.ndarray, case: Case, seed: int) -> np.ndarray:
    if case.noise.model == REAL:
        return as_stored(read_real_noisy(folder, case.image, seed), case.noise)
    return draw_noisy(clean, case, seed)


def _write_users(
    folder: ResultsFolder, case: Case, path: Path, logs: Path, earlier: RetryReason
) -> RetryReason | None:
    study, sources = folder.study, SourceWatcher(folder, None, [case.noise])
    code = OwnCode([UserFunction(case.noise.model, str(study.folder))], None, logs, earlier)
    clean, seeds = read_clean(folder, case.image), study.seeds_by_case[case]
    with blamed_on(f"image {case.image.name}, {case.noise.label}"), code.watching(None):
        pages = [(seed, code.draw(clean, case, seed)) for seed in seeds]
    if code.retry_reason or not sources.is_untouched():
        return code.retry_reason or RetryReason()
    write_pages(path, pages, noisy_hash(study, case), clean.size * len(seeds), **code.facts)
    return None
