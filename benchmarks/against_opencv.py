"""Time PWMF, PWMF+ and SSIM against OpenCV's NL-means, on one thread at 512x512.

python benchmarks/against_opencv.py

On a processor with AVX-512 it runs a second time, with the kernels compiled for AVX2 alone.
OpenCV may use all of the processor's instructions both times.
"""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from skimage import data
from skimage.metrics import structural_similarity
from speed import LEVELS, noisy_image, opencv, time_in_turn

import pwmf
from pwmf.filters.pwmf import defaults
from pwmf.simd.compiling import has_avx512
from pwmf.study.results.provenance import processor

AVX2_ALONE = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": ""}
SHAPE = 512, 512


def time_over_opencv(
    call: Callable[[], object], noisy: np.ndarray, sigma: float, p: float, rounds: int
) -> float:
    """Return the median ratio. OpenCV gets the patch and search sizes of PWMF's defaults."""
    sizes = (defaults(sigma, p)[name] for name in ("patch_size", "search_size"))
    calls = {"ours": call, "opencv": partial(opencv, noisy, *sizes, 1)}
    time_in_turn(calls, 1)  # compiles, or loads the cache
    times = time_in_turn(calls, rounds)
    return float(np.median(times["ours"] / times["opencv"]))


def main() -> None:
    width = "with" if has_avx512() else "without"
    print(f"\n{processor()}, kernels {width} AVX-512; OpenCV {cv2.__version__}")
    speeds = []
    for level in LEVELS:
        noisy = noisy_image(SHAPE, *level)
        call = partial(pwmf.denoise, noisy, *level, threads=1)
        speeds.append(1 / time_over_opencv(call, noisy, *level, rounds=21))
    listed = ", ".join(f"{speed:.2f}" for speed in speeds)
    print(f"PWMF's speed over OpenCV's: {statistics.geometric_mean(speeds):.2f} ({listed})")

    clean, noisy = data.camera().astype(float), noisy_image(SHAPE, 10, 0.2)
    call = partial(pwmf.denoise, noisy, 10, 0.2, method="pwmf-plus", threads=1)
    print(f"PWMF+'s time over OpenCV's: {time_over_opencv(call, noisy, 10, 0.2, rounds=7):.1f}")

    restored = pwmf.denoise(noisy.astype(float), 10, 0.2, data_range=255)
    call = partial(pwmf.ssim, clean, restored, data_range=255)
    theirs = structural_similarity(
        clean, restored, data_range=255, gaussian_weights=True, use_sample_covariance=False
    )
    print(
        f"SSIM's time over OpenCV's: {time_over_opencv(call, noisy, 10, 0.2, rounds=21):.2f}, "
        f"and it is within {abs(call() - theirs):.0e} of scikit-image's",
        flush=True,
    )
    if has_avx512():
        subprocess.run([sys.executable, __file__], env=os.environ | AVX2_ALONE, check=True)


if __name__ == "__main__":
    main()
