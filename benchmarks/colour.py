"""Colour against channel by channel: python benchmarks/colour.py [FOLDER of 8-bit RGB images]."""

import sys
from itertools import product
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from skimage import data

import pwmf
from pwmf.filters.registry import get_method

METHODS = ("pwmf", "nlmixf", "mnf", "nlm")
LEVELS = ((0, 0.05), (0, 0.2), (0, 0.4), (5, 0.1), (10, 0), (10, 0.2), (20, 0), (20, 0.3))


def colour_images() -> list[np.ndarray]:
    if len(sys.argv) > 1:
        return [iio.imread(path, mode="RGB") for path in sorted(Path(sys.argv[1]).iterdir())]
    return [data.astronaut(), data.chelsea(), data.coffee()]


def gain(clean: np.ndarray, method: str, sigma: float, p: float, whole: bool, blind: bool) -> float:
    """How many dB better the colour run is."""
    noisy = pwmf.add_noise(
        clean, sigma, p, seed=0, clip=True, round=True, channel_axis=-1, whole_pixels=whole
    )
    known_noise = (None, None) if blind else (sigma, p)
    together = pwmf.denoise(noisy, *known_noise, method=method, channel_axis=-1, threads=1)
    apart = [pwmf.denoise(noisy[..., c], *known_noise, method=method, threads=1) for c in range(3)]
    return pwmf.psnr(clean, together) - pwmf.psnr(clean, np.stack(apart, axis=-1))


def main() -> None:
    images = colour_images()
    print("Gain in dB: mean (least) over images and noise levels.\n")
    print("| Method | Single channels | Whole pixels | Single, blind | Whole, blind |")
    print("|---" * 5 + "|")
    for method in METHODS:
        levels = [level for level in LEVELS if get_method(method).is_meant_for(*level)]
        cells = []
        for blind, whole in product((False, True), repeat=2):
            gains = [gain(clean, method, *at, whole, blind) for clean in images for at in levels]
            cells.append(f"{np.mean(gains):+.2f} ({min(gains):+.2f})")
        print(f"| {method} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
