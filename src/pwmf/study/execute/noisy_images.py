"""The seeded noisy images: the files in noisy/, and how jobs get their pixels."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from pwmf.study.execute.one_run import draw_noisy
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import (
    made_from,
    noisy_key,
    outdated_noisy_cases,
    read_clean,
    read_page,
    write_pages,
)
from pwmf.study.spec.model import Case


def write_noisy(folder: ResultsFolder, case: Case, path: Path) -> None:
    """Write a case's noisy images, one page for each seed."""
    clean, seeds = read_clean(folder, case.image), folder.study.seeds[case]
    pages = ((seed, draw_noisy(clean, case, seed)) for seed in seeds)
    write_pages(path, pages, noisy_key(folder.study, case), clean.size * len(seeds))


def write_all_noisy(folder: ResultsFolder, threads: int) -> None:
    """Write every file of noisy/ that is missing or out of date."""
    cases = outdated_noisy_cases(folder)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda case: write_noisy(folder, case, folder.noisy(case)), cases))


def noisy_image(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray:
    """Read a noisy image from its file. Without a file that is up to date, draw the same pixels."""
    path, key = folder.noisy(case), noisy_key(folder.study, case)
    with suppress(FileNotFoundError):  # a job that was asked for it by name may remove it
        if made_from(path) == key:
            return read_page(path, key, folder.study.seeds[case].index(seed))
    return draw_noisy(read_clean(folder, case.image), case, seed)
