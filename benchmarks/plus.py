"""PWMF+'s time against PWMF's, and how time and memory grow: python benchmarks/plus.py [--quick]"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from speed import LEVELS, noisy_image, print_row, time_in_turn

import pwmf
from pwmf.study.results.provenance import processor

SHAPES = ((512, 512), (1024, 1024), (2048, 2048), (4000, 6000))

plus = partial(pwmf.denoise, method="pwmf-plus", threads=1)


def cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def against_pwmf() -> None:
    print("\n| 512x512: sigma, p | CPU seconds | PWMF+ / PWMF | 1 thread / 2 |")
    print("| --- " + "| --: " * 3 + "|")
    for sigma, p in LEVELS:
        noisy = noisy_image(SHAPES[0], sigma, p)
        calls: dict[str, Callable[[], object]] = {
            "pwmf": partial(pwmf.denoise, noisy, sigma, p, threads=1),
            "one": partial(plus, noisy, sigma, p),
            "two": partial(plus, noisy, sigma, p, threads=2),
        }
        seconds = [cpu_seconds(calls["one"]) for _ in range(3)]
        times = time_in_turn(calls, 3)
        columns = seconds, times["one"] / times["pwmf"], times["one"] / times["two"]
        print_row(f"{sigma}, {p}", [np.median(column) for column in columns])


def growth(shapes: tuple[tuple[int, int], ...]) -> None:
    print("\n| Size, at 10, 0.2 | CPU seconds a megapixel | Peak bytes a pixel |")
    print("| --- | --: | --: |")
    for shape in shapes:
        noisy = noisy_image(shape, 10, 0.2)
        tracemalloc.start()
        seconds = cpu_seconds(partial(plus, noisy, 10, 0.2))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print_row(f"{shape[1]}x{shape[0]}", [1e6 * seconds / noisy.size, peak / noisy.size])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="up to 1024x1024 only")
    shapes = SHAPES[:2] if parser.parse_args().quick else SHAPES
    print(processor())
    for sigma, p in LEVELS:  # compile, or load the cache
        plus(noisy_image((32, 32), sigma, p), sigma, p)
    against_pwmf()
    growth(shapes)


if __name__ == "__main__":
    main()
