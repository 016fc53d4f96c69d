"""Time a first call and `pwmf run paper`, with nothing compiled, against another checkout.

python benchmarks/against_release.py FOLDER [--first-call] [--avx2]

`make install` must have been run in FOLDER. The paper needs its images; see docs/reproduction.md.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from against_opencv import AVX2_ALONE
from speed import FIRST_RESULT

PAPER = ["-m", "pwmf", "run", "paper", "--cores", "2", "--quiet", "all"]


def cold_run(python: Path, arguments: list[str]) -> tuple[float, float]:
    """Return the seconds on the clock and those of the processor, in an empty folder and cache."""
    with tempfile.TemporaryDirectory() as place:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{place}/kernels"}
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run([python, *arguments], cwd=place, env=environment, check=True)
        seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(name: str, other: Path, arguments: list[str], rounds: int) -> None:
    """Run the two checkouts in turn, and print the median times and ratios."""
    pythons = Path(sys.executable), other / ".venv" / "bin" / "python"
    pairs = [[cold_run(python, arguments) for python in pythons] for _ in range(rounds)]
    for k, kind in enumerate(("elapsed", "processor")):
        ours, theirs = (statistics.median(pair[side][k] for pair in pairs) for side in (0, 1))
        ratio = statistics.median(pair[0][k] / pair[1][k] for pair in pairs)
        print(f"{name}, {kind} time: {ratio:.2f} ({ours:.1f} s against {theirs:.1f} s)", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the other checkout")
    parser.add_argument("--first-call", action="store_true", help="leave the paper out")
    parser.add_argument("--avx2", action="store_true", help="compile both for AVX2 alone")
    options = parser.parse_args()
    if options.avx2:
        os.environ.update(AVX2_ALONE)
    other = options.folder.absolute()
    compare("First call", other, ["-c", FIRST_RESULT], rounds=3)
    if not options.first_call:
        compare("pwmf run paper", other, PAPER, rounds=1)


if __name__ == "__main__":
    main()
