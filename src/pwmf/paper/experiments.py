"""The paper's measurements that are not scores of a run: Table 1's DS and Table 8's times."""

import math
from collections import deque
from itertools import product

import pandas as pd

from pwmf.api.statistics import degree_of_similarity
from pwmf.paper.layout import BUILT_IN, EXTENSION, SIMILARITY_WINDOWS, TIME_TABLE
from pwmf.paper.studies import similarity_cases, timing_cases
from pwmf.study.execute.calling import timed, warm_up
from pwmf.study.execute.machine import processor
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.model import Run

TIMING_ROUNDS = 25
"""At each noise level, spread over its noise draws."""


def measure_similarity(folder: ResultsFolder) -> pd.DataFrame:
    """Return the DS of each noisy image that NL-means is run on, with both of Table 1's windows."""
    rows = []
    for case, seed in product(similarity_cases(folder.study), folder.study.series[0].seeds):
        noisy = noisy_image(folder, case, seed)
        for settings, windows in SIMILARITY_WINDOWS.items():
            d, search = windows[int(case.noise.sigma)]
            ds = degree_of_similarity(
                noisy, case.noise.sigma, patch_size=d, search_size=search, threads=1
            )
            rows.append((case.image.name, *case.noise[:2], seed, settings, d, search, ds))
    names = ["image", "sigma", "p", "seed", "settings", "patch_size", "search_size", "ds"]
    return pd.DataFrame(rows, columns=names)


def measure_times(folder: ResultsFolder) -> pd.DataFrame:
    """Time Table 8's methods on one thread, after warm-up. Each row is one call.

    In a round they are called in turn, starting with another each time, so that a change in the
    machine's speed meets them alike.
    """
    study = folder.study
    experiment = BUILT_IN[study.name]
    methods = [m for m in (*TIME_TABLE.methods, EXTENSION) if m in experiment.in_tables]
    variants = {series.label: series.variants[0] for series in study.series}
    rows = []
    for case, seed in product(timing_cases(study), study.series[0].seeds):
        noisy = noisy_image(folder, case, seed)
        runs = deque(Run(case, seed, variants[method]) for method in methods)
        for run in runs:
            warm_up(run, noisy)
        for number in range(math.ceil(TIMING_ROUNDS / len(study.series[0].seeds))):
            runs.rotate()
            for run in runs:
                if (method := run.variant.denoiser.name) != EXTENSION or number == 0:
                    seconds = timed(run, noisy, 1).seconds
                    rows.append((case.image.name, *case.noise[:2], seed, number, method, seconds))
    names = ["image", "sigma", "p", "seed", "round", "method", "seconds"]
    return pd.DataFrame(rows, columns=names).assign(processor=processor())
