"""PWMF+'s gains in dB, as mean (least) over CC0 crops: python benchmarks/plus_quality.py"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from skimage import data

import pwmf
from pwmf.files.catalogue import BUNDLED, bundled_path
from pwmf.files.grey import read_grey

SIGMAS = (0, 5, 15, 30)
SHARES = (0, 0.02, 0.2, 0.4, 0.6)
LEVELS = ((0, 0.02), (0, 0.3), (10, 0.2), (30, 0.2))
ROUNDS = (2, 4, 8, 16)

plus = partial(pwmf.denoise, method="pwmf-plus", threads=1)


def centre(image: np.ndarray, side: int) -> np.ndarray:
    top, left = ((size - side) // 2 for size in image.shape[:2])
    return image[top : top + side, left : left + side]


def over_pwmf(clean: np.ndarray, sigma: float, p: float, blind: bool = False, **how: Any) -> float:
    """A blind run gets 8-bit input. PWMF is always given the noise."""
    noisy = pwmf.add_noise(clean, sigma, p, seed=0, clip=blind, round=blind)
    ours = plus(noisy, **how) if blind else plus(noisy, sigma, p, **how)
    return pwmf.psnr(clean, ours) - pwmf.psnr(clean, pwmf.denoise(noisy, sigma, p, threads=1))


def over_channels(clean: np.ndarray, sigma: float, p: float, whole_pixels: bool) -> float:
    noisy = pwmf.add_noise(clean, sigma, p, seed=0, channel_axis=-1, whole_pixels=whole_pixels)
    apart = np.stack([plus(noisy[..., c], sigma, p) for c in range(3)], axis=-1)
    return pwmf.psnr(clean, plus(noisy, sigma, p, channel_axis=-1)) - pwmf.psnr(clean, apart)


def print_heading(corner: str, columns: Iterable[object]) -> None:
    names = list(map(str, columns))
    print(f"\n| {corner} | {' | '.join(names)} |\n|---{'|--:' * len(names)}|")


def print_gains(name: object, cells: Iterable[list[float]]) -> None:
    texts = (f"{np.mean(gains):.1f} ({min(gains):.1f})" if gains else "" for gains in cells)
    print(f"| {name} | {' | '.join(texts)} |", flush=True)


def main() -> None:
    greys = [centre(read_grey(bundled_path(name)), 256) for name in BUNDLED]
    colours = [centre(image(), 192) for image in (data.astronaut, data.chelsea, data.coffee)]
    print_heading("Over PWMF: sigma \\ p", SHARES)
    for s in SIGMAS:
        print_gains(s, ([over_pwmf(clean, s, p) for clean in greys if s or p] for p in SHARES))

    print_heading("sigma, p", (f"{sigma}, {p}" for sigma, p in LEVELS))
    method_settings = {f"{count} rounds": {"rounds": count} for count in ROUNDS}
    for name, how in (method_settings | {"Blind": {"blind": True}}).items():
        cells = ([over_pwmf(clean, *level, **how) for clean in greys] for level in LEVELS)
        print_gains(f"{name}, over PWMF", cells)
    for name, whole in (("single channels", False), ("whole pixels", True)):
        cells = ([over_channels(clean, *level, whole) for clean in colours] for level in LEVELS)
        print_gains(f"Colour, {name} hit, over channel by channel", cells)


if __name__ == "__main__":
    main()
