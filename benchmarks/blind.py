"""PWMF with estimated noise levels, and with the true ones: python benchmarks/blind.py [FOLDER]."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from skimage import data

import pwmf
from pwmf.files.grey import read_grey

CC0 = ("camera", "brick", "grass", "gravel", "astronaut", "chelsea", "coffee")
LEVELS = ((0, 0.01), (0, 0.2), (0, 0.5), (5, 0.1), (10, 0), (10, 0.2), (20, 0.3), (30, 0.2))
SALT_AND_PEPPER = ((0, 0.01), (0, 0.3), (0, 0.5), (10, 0.3))


def grey_images() -> dict[str, np.ndarray]:
    if len(sys.argv) > 1:
        return {path.stem: read_grey(path) for path in sorted(Path(sys.argv[1]).iterdir())}
    images = {name: getattr(data, name)() for name in CC0}
    luma = (0.299, 0.587, 0.114)
    return {name: image if image.ndim == 2 else image @ luma for name, image in images.items()}


def compare(images: list[np.ndarray], sigma: float, p: float, impulses: Any) -> None:
    rows = []
    for clean in images:
        noisy = pwmf.add_noise(clean, sigma, p, seed=0, clip=True, round=True, impulses=impulses)
        blind = pwmf.restore(noisy, threads=1)
        given = pwmf.psnr(clean, pwmf.denoise(noisy, sigma, p, threads=1))
        gain = pwmf.psnr(clean, blind.image) - given
        rows.append((abs(blind.sigma - sigma), abs(blind.p - p), given, gain))
    sigma_error, p_error, given, gain = np.mean(rows, axis=0)
    print(
        f"| {impulses} | {sigma} | {p} | {sigma_error:.1f} | {p_error:.3f} | {given:.2f} "
        f"| {gain:+.2f} | {min(row[-1] for row in rows):+.2f} |"
    )


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(7):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    images = {name: np.rint(image) for name, image in grey_images().items()}
    print("| Impulses | sigma | p | sigma error | p error | Told, dB | Blind, dB more | Worst |")
    print("|---" * 8 + "|")
    for kind, levels in (("uniform", LEVELS), ("salt-and-pepper", SALT_AND_PEPPER)):
        for sigma, p in levels:
            compare(list(images.values()), sigma, p, kind)

    print("\nPSNR of a clean image after a blind run:")
    for name, clean in images.items():
        print(f"  {name} {pwmf.psnr(clean, pwmf.denoise(clean, threads=1)):.1f}")

    noisy = pwmf.add_noise(next(iter(images.values())), 20, 0.2, seed=0)
    estimating = seconds(lambda: pwmf.estimate_noise(noisy))
    filtering = seconds(lambda: pwmf.denoise(noisy, 20, 0.2, threads=1))
    print(
        f"\nEstimating takes {1000 * estimating:.0f} ms of CPU time on {noisy.shape}: "
        f"{estimating / filtering:.1f} times PWMF at sigma 20, p 0.2."
    )


if __name__ == "__main__":
    main()
