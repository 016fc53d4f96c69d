"""The time of a blind run over one with the levels given: python benchmarks/blind_time.py."""

import sys
import time
from pathlib import Path

import numpy as np
from skimage import data

import pwmf

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.cameras import CAMERAS

SCENE = np.tile(data.camera(), (4, 4)).astype(float)
TURNS = 7


def seconds(frame: np.ndarray, runs: list[dict], threads: int) -> np.ndarray:
    """The least time of each run, when they are called in turn."""
    times = np.empty((TURNS, len(runs)))
    for turn, run in np.ndindex(times.shape):
        start = time.perf_counter()
        pwmf.denoise(frame, threads=threads, **runs[run])
        times[turn, run] = time.perf_counter() - start
    return times.min(axis=0)


def main() -> None:
    cases = {}
    for sigma, p in ((10, 0.2), (20, 0.3), (10, 0.01)):
        frame = pwmf.add_noise(SCENE, sigma, p, seed=0, clip=True, round=True).astype(np.uint8)
        cases[f"8 bits, sigma {sigma}, p {p}"] = frame, {"sigma": sigma, "p": p}
    frame, given = CAMERAS["mid"].expose(SCENE, 0)[1].astype(np.uint16), {"sigma": 20, "p": 0.01}
    cases["mid camera"] = frame, given
    cases["mid camera, against the filter alone"] = frame, given | {"data_range": 511}
    print("| 2048x2048 | Levels given, ms | Blind, ms | Ratio | Ratio on two threads |")
    print("|---|--:|--:|--:|--:|")
    for name, (frame, given) in cases.items():
        one, two = (1000 * seconds(frame, [given, {}], threads) for threads in (1, 2))
        ratios = f"{one[1] / one[0]:.1f} | {two[1] / two[0]:.1f}"
        print(f"| {name} | {one[0]:.0f} | {one[1]:.0f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
