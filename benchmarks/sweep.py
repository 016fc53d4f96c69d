"""Measure what the pipeline costs: its share of a 10,000-run sweep, and a million-run plan.

python benchmarks/sweep.py [--thousands N]

Runs are timed by the clock, so the share is too high unless the machine is otherwise idle.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from resource import struct_rusage

import numpy as np
import pandas as pd
from skimage import data
from speed import time_in_turn

import pwmf

GRID = """
name: {name}
images: [camera, grass, brick, gravel, astronaut]
sigma: [0, 10]
p: [0.2, 0.3]
scores: psnr
seeds: {seeds}
methods:
  - name: pwmf
    sigma_m: {{from: 6, to: 15}}
    sigma_i: {{times_rule: {{from: 0.6, to: 1.5, count: {count}}}}}
"""


def run(folder: Path, study: str, *options: str) -> tuple[float, struct_rusage]:
    """Return the seconds and the resources of `pwmf run`, with those of all its jobs."""
    (folder / "study.yaml").write_text(study)
    command = [sys.executable, "-m", "pwmf", "run", "study.yaml", "--quiet", "all", *options]
    start = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL).pid, 0
    )
    if status:
        sys.exit("the study failed")
    return time.perf_counter() - start, usage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--thousands", type=int, default=10, help="thousands of runs in the sweep")
    thousands = parser.parse_args().thousands
    clean = data.camera().astype(float)
    noisy = pwmf.add_noise(clean, 10, 0.2, seed=0).astype("f4")
    restore = partial(pwmf.denoise, noisy, 10, 0.2, data_range=255, threads=1)
    score = partial(pwmf.psnr, clean, restore(), data_range=255)  # compiles, if need be
    # As in a job, each score follows a run, which has filled the caches with other things.
    scoring = np.median(time_in_turn({"restore": restore, "score": score}, 25)["score"])
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        seconds, usage = run(folder, GRID.format(name="sweep", seeds=5, count=thousands))
        runs = pd.read_csv(folder / "results" / "sweep" / "measurements.csv")
        useful, spent = runs["seconds"].sum() + scoring * len(runs), usage.ru_utime + usage.ru_stime
        print(
            f"{len(runs):,} runs took {seconds:.0f} s, and {spent:.0f} s of processor time, "
            f"of which {useful / spent:.0%} went to filtering and scoring"
        )
        files = [
            sum(path.is_file() for path in (folder / name).rglob("*"))
            for name in ("results", ".snakemake")
        ]
        print("They left {} files in results/ and {} in .snakemake/".format(*files))
        seconds, usage = run(folder, GRID.format(name="plan", seeds=50, count=100), "--dry-run")
        print(f"Planning 1,000,000 runs took {seconds:.0f} s and {usage.ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main()
