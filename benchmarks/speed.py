"""Time pwmf.denoise against its peers, in turn in one process, and print median ratios.

python benchmarks/speed.py [--quick]
"""

import argparse
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from skimage import data
from skimage.restoration import denoise_nl_means

import pwmf
from pwmf.filters.pwmf import defaults
from pwmf.study.results.provenance import processor

LEVELS = ((0, 0.2), (0, 0.5), (10, 0.2), (20, 0.3), (30, 0.3))
SHAPES = ((256, 256), (512, 512), (2048, 2048), (4000, 6000))
SMALL = 512 * 512
"""scikit-image and the other filters are timed up to this size."""

FIRST_RESULT = "import numpy, pwmf; pwmf.denoise(numpy.eye(512) * 255, 10, 0.2)"


def noisy_image(shape: tuple[int, int], sigma: float, p: float) -> np.ndarray:
    """Return 8-bit input, which is all that OpenCV takes."""
    repeats = [-(-side // 512) for side in shape]
    clean = np.tile(data.camera(), repeats)[: shape[0], : shape[1]]
    return pwmf.add_noise(clean, sigma, p, seed=0, clip=True, round=True).astype(np.uint8)


def opencv(noisy: np.ndarray, patch: int, search: int, threads: int) -> None:
    cv2.setNumThreads(threads)
    cv2.fastNlMeansDenoising(noisy, None, 15, patch, search)


def contenders(noisy: np.ndarray, sigma: float, p: float) -> dict[str, Callable[[], object]]:
    patch, search = (defaults(sigma, p)[name] for name in ("patch_size", "search_size"))
    calls: dict[str, Callable[[], object]] = {}
    for threads in (1, 2):
        calls[f"pwmf {threads}"] = partial(pwmf.denoise, noisy, sigma, p, threads=threads)
        calls[f"opencv {threads}"] = partial(opencv, noisy, patch, search, threads)
    if noisy.size <= SMALL:
        calls["skimage"] = partial(
            denoise_nl_means, noisy.astype(np.float32), patch, search // 2, h=15
        )
        calls["trif"] = partial(pwmf.denoise, noisy, sigma, p, method="trif", threads=1)
        windows = {"patch_size": patch, "search_size": search}
        calls["ds"] = partial(pwmf.degree_of_similarity, noisy, sigma or 10, threads=1, **windows)
    else:
        reference = noisy_image((512, 512), sigma, p)
        calls["512"] = lambda: [pwmf.denoise(reference, sigma, p, threads=1) for _ in range(20)]
    return calls


def time_in_turn(calls: dict[str, Callable[[], object]], rounds: int) -> dict[str, np.ndarray]:
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - start)
    return {name: np.array(values) for name, values in seconds.items()}


def compare(shape: tuple[int, int]) -> None:
    pixels, rows = shape[0] * shape[1], []
    for sigma, p in LEVELS:
        time_in_turn(contenders(noisy_image((64, 64), sigma, p), sigma, p), 1)
        calls = contenders(noisy_image(shape, sigma, p), sigma, p)
        times = time_in_turn(calls, 15 if pixels <= SMALL else 3)
        own = times["pwmf 1"]
        ratios = {
            "PWMF, ms": 1000 * own,
            "OpenCV / PWMF": times["opencv 1"] / own,
            "same, 2 threads": times["opencv 2"] / times["pwmf 2"],
            "1 thread / 2": own / times["pwmf 2"],
        }
        if pixels <= SMALL:
            ratios["scikit-image / PWMF"] = times["skimage"] / own
            ratios |= {"TriF / PWMF": times["trif"] / own, "DS / PWMF": times["ds"] / own}
        else:
            ratios["per pixel / at 512x512"] = own / pixels / (times["512"] / 20 / SMALL)
        if not rows:
            print(f"\n{shape[1]}x{shape[0]}\n\n| sigma, p | {' | '.join(ratios)} |")
            print("| --- " + "| --: " * len(ratios) + "|")
        rows.append([np.median(values) for values in ratios.values()])
        print_row(f"{sigma}, {p}", rows[-1])
    print_row("geometric mean", [statistics.geometric_mean(c) for c in zip(*rows, strict=True)])


def print_row(name: str, values: list[float]) -> None:
    print(f"| {name} | {' | '.join(f'{value:.2f}' for value in values)} |", flush=True)


def bytes_per_pixel(noisy: np.ndarray) -> float:
    """NumPy and numba both report their allocations to tracemalloc."""
    tracemalloc.start()
    pwmf.denoise(noisy, 10, 0.2, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / noisy.size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="512x512 only")
    shapes = SHAPES[1:2] if parser.parse_args().quick else SHAPES
    print(f"{processor()}; OpenCV {cv2.__version__}")
    for shape in shapes:
        compare(shape)
    largest = noisy_image(shapes[-1], 10, 0.2).astype(np.float64)
    print(f"\nPeak memory beyond the input: {bytes_per_pixel(largest):.1f} bytes a pixel")
    start = partial(subprocess.run, [sys.executable, "-c", FIRST_RESULT], check=True)
    seconds = np.median(time_in_turn({"start": start}, 5)["start"])
    print(f"A new process has its first 512x512 result in {seconds:.2f} s")


if __name__ == "__main__":
    main()
