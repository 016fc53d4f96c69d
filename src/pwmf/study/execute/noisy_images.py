"""The seeded noisy images: the files that the rule `noise` writes, and how other jobs get them."""

import numpy as np

from pwmf.study.execute.one_run import draw_noisy
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import noisy_key, read_clean, read_page, write_pages
from pwmf.study.spec.model import Case


def write_noisy(folder: ResultsFolder, case: Case) -> None:
    """Write a case's noisy images, one page for each seed."""
    clean, seeds = read_clean(folder, case.image), folder.study.seeds[case]
    pages = ((seed, draw_noisy(clean, case, seed)) for seed in seeds)
    write_pages(folder.noisy(case), pages, noisy_key(folder.study, case), clean.size * len(seeds))


def noisy_image(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray:
    """Read a noisy image from its file; or, in a study that keeps none, draw the same pixels."""
    study = folder.study
    if not study.has_noisy_files:
        return draw_noisy(read_clean(folder, case.image), case, seed)
    return read_page(folder.noisy(case), noisy_key(study, case), study.seeds[case].index(seed))
