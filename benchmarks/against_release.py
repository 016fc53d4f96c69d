"""Measure the processor time of three studies against another checkout, in one run.

python benchmarks/against_release.py FOLDER [STUDY ...] [--rounds N]

`make install` must have been run in FOLDER. The paper needs its images; see docs/paper.md.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
from skimage import data

SIDE = 48


def write_crops(folder: Path, count: int) -> None:
    camera = data.camera()
    corners = np.random.default_rng(0).integers(0, len(camera) - SIDE, (count, 2))
    for number, (top, left) in enumerate(corners):
        imageio.imwrite(folder / f"{number:03}.png", camera[top : top + SIDE, left : left + SIDE])


def many_images(folder: Path) -> str:
    """300 small images, with their noisy versions kept as files."""
    write_crops(folder, 300)
    (folder / "s.yaml").write_text(
        "images: '*.png'\nsigma: 10\np: 0.2\nkeep_noisy: true\nmethods: [pwmf, trif]\n"
    )
    return "s.yaml"


def many_methods(folder: Path) -> str:
    """60 quick methods on six small noisy images."""
    write_crops(folder, 6)
    methods = "".join(f"- {{name: pwmf, sigma_m: {5 + n / 4}}}\n" for n in range(60))
    (folder / "s.yaml").write_text(f"images: '*.png'\nsigma: 10\np: 0.2\nmethods:\n{methods}")
    return "s.yaml"


STUDIES: dict[str, Callable[[Path], str]] = {
    "images": many_images,
    "methods": many_methods,
    "paper": lambda _: "paper",
}


def run(python: Path, study: str) -> tuple[float, float]:
    """Return the seconds of the processor and of the clock, in an empty folder and kernel cache."""
    with tempfile.TemporaryDirectory() as place:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{place}/kernels"}
        command = [python, "-m", "pwmf", "run", STUDIES[study](Path(place)), "--cores", "2"]
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run([*command, "--quiet", "all"], cwd=place, env=environment, check=True)
        seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        if not [*Path(place).glob("results/*/report.html")]:
            sys.exit(f"{python} made no page")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, seconds


def compare(study: str, other: Path, rounds: int) -> None:
    """Run the two checkouts in turn, and print the median times and ratios."""
    pythons = Path(sys.executable), other / ".venv" / "bin" / "python"
    pairs = [[run(python, study) for python in pythons] for _ in range(rounds)]
    for k, kind in enumerate(("processor", "elapsed")):
        ours, theirs = (statistics.median(pair[side][k] for pair in pairs) for side in (0, 1))
        ratio = statistics.median(pair[0][k] / pair[1][k] for pair in pairs)
        print(
            f"{study}, {kind} time: {ratio:.2f} ({ours:.1f} s against {theirs:.1f} s)", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the other checkout")
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--rounds", type=int, default=1, help="how often each side runs")
    options = parser.parse_args()
    for study in options.studies:
        compare(study, options.folder.absolute(), options.rounds)


if __name__ == "__main__":
    main()
