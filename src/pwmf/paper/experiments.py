"""The paper's measurements that are not scores of a run: Table 1's DS and Table 8's times."""

import math
from itertools import product

import pandas as pd

from pwmf.api.statistics import degree_of_similarity
from pwmf.paper.layout import BUILT_IN, EXTENSION, SIMILARITY_WINDOWS, TIME_TABLE
from pwmf.paper.studies import similarity_cases, timing_cases
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.model import Run, Study

_TIMING_ROUNDS = 25
"""At each noise level, spread over its noise draws."""


def measure_similarity(folder: ResultsFolder) -> pd.DataFrame:
    """Return the DS of each noisy image that NL-means is run on, with both of Table 1's windows."""
    rows = []
    for case, seed in product(similarity_cases(folder.study), folder.study.run_groups[0].seeds):
        noisy = noisy_image(folder, case, seed)
        for settings, windows in SIMILARITY_WINDOWS.items():
            d, search = windows[int(case.noise.sigma)]
            ds = degree_of_similarity(
                noisy, case.noise.sigma, patch_size=d, search_size=search, threads=1
            )
            rows.append((case.image.name, *case.noise[:2], seed, settings, d, search, ds))
    names = ["image", "sigma", "p", "seed", "settings", "patch_size", "search_size", "ds"]
    return pd.DataFrame(rows, columns=names)


def timing_rounds(study: Study) -> int:
    """Return the number of rounds on each noisy image."""
    return math.ceil(_TIMING_ROUNDS / len(study.run_groups[0].seeds))


def timing_contests(study: Study) -> list[dict[str, Run]]:
    """Return Table 8's runs on each noisy image, by their methods."""
    in_tables = BUILT_IN[study.name].in_tables
    methods = [name for name in (*TIME_TABLE.methods, EXTENSION) if name in in_tables]
    return [
        {name: Run(case, seed, study.methods[name].method_settings[0]) for name in methods}
        for case, seed in product(timing_cases(study), study.run_groups[0].seeds)
    ]
