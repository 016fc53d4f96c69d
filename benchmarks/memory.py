"""Measure the peak memory of `pwmf denoise` on stacks of 1024x1024 16-bit pages.

Usage: python benchmarks/memory.py [MIB ...]

Each stack is made in a temporary folder, which needs room for it three times over.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from skimage import data

from pwmf.core.scale import Span
from pwmf.files.image_file import ImageFile, Page, Repeatable, plain_page
from pwmf.files.writing import write_image_file

CLEAN = 16.0 * np.tile(data.camera(), (2, 2))
PAGE_MIB = 2
SUFFIXES = (".tif", ".fits", ".npy")
OPTIONS = ("--sigma", "160", "--p", "0.1", "--data-range", "4095", "--threads", "1")


def write_stack(path: Path, count: int) -> None:
    noisy = CLEAN + np.random.default_rng(0).normal(0, 160, CLEAN.shape)
    page = plain_page(noisy.clip(0, 4095).astype(np.uint16))

    def pages() -> Iterator[Page]:
        return (page for _ in range(count))

    write_image_file(path, ImageFile.of(Repeatable(pages)), lambda number: Span(0, 4095))


def peak_mib(suffix: str, size: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, f"noisy{suffix}"), Path(folder, f"clean{suffix}")
        write_stack(source, size // PAGE_MIB)
        command = [sys.executable, "-m", "pwmf", "denoise", source, target, *OPTIONS]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"denoising the {suffix} stack failed")
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    peak_mib(".npy", PAGE_MIB)  # The first run may have to compile, which takes more.
    print(f"| Stack | {' | '.join(SUFFIXES)} |\n|--:|{'--:|' * len(SUFFIXES)}")
    for size in map(int, sys.argv[1:] or (PAGE_MIB, 200, 1000)):
        peaks = " | ".join(f"{peak_mib(suffix, size):.0f} MiB" for suffix in SUFFIXES)
        print(f"| {size} MiB | {peaks} |", flush=True)


if __name__ == "__main__":
    main()
