"""Compare a search of 80 trials with a grid of 81 settings, on four of PWMF's parameters.

python benchmarks/search.py [--seeds N]

Both cover the same wide ranges, and are judged on the images that they are run on. The grid is
tried in two forms: with its points at the ends and the middle of each range, and at the middles of
its thirds. A study always uses one seed for its sampler, so this script calls the sampler itself.
"""

import argparse
from itertools import product
from statistics import fmean

import numpy as np
from scipy.stats import rankdata

import pwmf
from pwmf.core.planes import central
from pwmf.files.catalogue import BUNDLED, bundled_path
from pwmf.files.grey import read_grey
from pwmf.study.plan.choosing import propose
from pwmf.study.spec.values import Interval, Settings

RANGES = {"sigma_i": (20, 600), "sigma_m": (2, 60), "sigma_s": (0.3, 100), "sigma_sm": (0.5, 100)}
LEVELS = [(0, 0.2), (10, 0.2), (20, 0.3)]
GRIDS = {"ends": (0, 0.5, 1), "thirds": (1 / 6, 0.5, 5 / 6)}
TRIALS = 80
SIDE = 128


class Task:
    def __init__(self, sigma: float, p: float) -> None:
        self.level = sigma, p
        cleans = [central(read_grey(bundled_path(name)), SIDE) for name in BUNDLED]
        self.pairs = [
            (clean, pwmf.add_noise(clean, sigma, p, seed=seed, data_range=255))
            for seed, clean in enumerate(cleans)
        ]

    def psnr(self, settings: Settings) -> float:
        return fmean(
            pwmf.psnr(
                clean, pwmf.denoise(noisy, *self.level, data_range=255, **settings), data_range=255
            )
            for clean, noisy in self.pairs
        )

    def grid(self, shares: tuple[float, ...]) -> float:
        axes = [[low * (high / low) ** share for share in shares] for low, high in RANGES.values()]
        return max(self.psnr(dict(zip(RANGES, values, strict=True))) for values in product(*axes))

    def search(self, seed: int) -> float:
        space = {name: [Interval(*map(float, ends), log=True)] for name, ends in RANGES.items()}
        tried, scores = [], []
        while len(tried) < TRIALS:
            ranks = (rankdata(-np.array(scores), "min") - 1).tolist()
            asked = propose(space, tried, ranks, 1000 * seed + len(tried))
            tried, scores = tried + asked, scores + list(map(self.psnr, asked))
        return max(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    print("The best mean PSNR, in dB, minus that of the paper's rule.")
    for sigma, p in LEVELS:
        task = Task(sigma, p)
        rule = task.psnr({})
        grids = ", ".join(f"{name} {task.grid(axes) - rule:+.2f}" for name, axes in GRIDS.items())
        searches = [task.search(seed) - rule for seed in seeds]
        print(
            f"sigma {sigma}, p {p}: rule {rule:.2f}; grids: {grids}; searches: "
            f"{' '.join(f'{gain:+.2f}' for gain in searches)}, of which "
            f"{sum(gain >= 0 for gain in searches)} reach the rule"
        )


if __name__ == "__main__":
    main()
