"""The paper's measurements that are not scores of a run: Table 1's DS and Table 8's times."""

import statistics
from itertools import product

import pandas as pd

from pwmf.statistics import degree_of_similarity
from pwmf.study.layout import BUILT_IN, EXTENSION, SIMILARITY_WINDOWS, TIME_TABLE
from pwmf.study.machine import processor
from pwmf.study.model import Case, Run, Study
from pwmf.study.noisy import clean_image, noisy_image
from pwmf.study.running import timed, warm_up
from pwmf.study.store import Store

TIMING_REPEATS = 5


def measure_similarity(study: Study) -> pd.DataFrame:
    """Return the DS of each noisy image that NL-means is run on, with both of Table 1's windows."""
    series = next(series for series in study.series if series.label == "nlm")
    rows = []
    for case, seed in product(series.cases, series.seeds):
        noisy = noisy_image(clean_image(Store(study.folder), case.image), case, seed)
        for settings, windows in SIMILARITY_WINDOWS.items():
            d, search = windows[int(case.sigma)]
            ds = degree_of_similarity(
                noisy, case.sigma, patch_size=d, search_size=search, threads=1
            )
            rows.append((case.image.name, case.sigma, case.p, seed, settings, d, search, ds))
    names = ["image", "sigma", "p", "seed", "settings", "patch_size", "search_size", "ds"]
    return pd.DataFrame(rows, columns=names)


def measure_times(study: Study) -> pd.DataFrame:
    """Time Table 8's methods in turn, on one thread and after warm-up. Each row is a median."""
    experiment = BUILT_IN[study.name]
    methods = [m for m in (*TIME_TABLE.methods, EXTENSION) if m in experiment.in_tables]
    variants = {series.label: series.variants[0] for series in study.series}
    images = {image.name: image for image in study.images}
    rows = []
    for role, (sigma, p), seed in product(
        TIME_TABLE.roles, TIME_TABLE.levels, study.series[0].seeds
    ):
        case = Case(images[experiment.cast[role]], sigma, p)
        noisy = noisy_image(clean_image(Store(study.folder), case.image), case, seed)
        for method in methods:
            run = Run(case, seed, variants[method])
            warm_up(run, noisy)
            repeats = 1 if method == EXTENSION else TIMING_REPEATS
            seconds = statistics.median(timed(run, noisy, 1)[1] for _ in range(repeats))
            rows.append((case.image.name, sigma, p, seed, method, seconds, processor()))
    names = ["image", "sigma", "p", "seed", "method", "seconds", "processor"]
    return pd.DataFrame(rows, columns=names)
