"""Blind runs on simulated cameras: python benchmarks/detectors.py [FOLDER].

The scenes are the 256x256 images in FOLDER, or else crops of scikit-image's CC0 images. If the
package bm3d is installed, the runs are also compared with an expert's recipe.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from skimage import data

import pwmf
from pwmf.core.planes import as_grey, central
from pwmf.files.grey import read_grey

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.cameras import CAMERAS, Camera

CC0 = ("camera", "astronaut", "chelsea", "coffee", "brick")
SIDE = 256
THRESHOLDS = (2, 2.5, 3, 3.5, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40, 60)


def scenes() -> list[np.ndarray]:
    if len(sys.argv) > 1:
        images = [read_grey(path) for path in sorted(Path(sys.argv[1]).iterdir())]
        return [image for image in images if image.shape == (SIDE, SIDE)]
    return [central(as_grey(getattr(data, name)().astype(float)), SIDE) for name in CC0]


def recipe(frame: np.ndarray, true: np.ndarray, camera: Camera) -> np.ndarray:
    """Anscombe's transform with the true constants, a thresholded 3x3 median, and then BM3D.

    The truth chooses the threshold, among three near the one that is best before BM3D.
    """
    from bm3d import bm3d

    gain, floor = camera.gain, (camera.read / camera.gain) ** 2

    def inverse(stable: np.ndarray) -> np.ndarray:
        return gain * (stable**2 / 4 - 1 / 8 - floor) + camera.bias

    def error(result: np.ndarray) -> float:
        return float(np.square(result - true).sum())

    stable = 2 * np.sqrt(np.maximum((frame - camera.bias) / gain + floor + 3 / 8, 0))
    median = median_filter(stable, 3)
    despiked = [np.where(abs(stable - median) > limit, median, stable) for limit in THRESHOLDS]
    best = int(np.argmin([error(inverse(image)) for image in despiked]))
    tried = despiked[max(best - 1, 0) : best + 4 : 2]
    return min((inverse(100 * bm3d(image / 100, 0.01)) for image in tried), key=error)


def scores(scene: np.ndarray, camera: Camera, seed: int) -> dict[str, float]:
    true, frame = camera.expose(scene, seed)
    results = {"Input": frame, "3x3 median": median_filter(frame, 3)}
    if find_spec("bm3d"):
        results["Recipe"] = recipe(frame, true, camera)
    results |= {name: pwmf.denoise(frame, method=name) for name in ("pwmf", "pwmf-plus")}
    return {
        name: pwmf.psnr(true, result, data_range=camera.peak) for name, result in results.items()
    }


def main() -> None:
    images = scenes()
    for number, (name, camera) in enumerate(CAMERAS.items()):
        rows = [scores(scene, camera, seed) for seed, scene in enumerate(images)]
        if not number:
            print(f"| Camera | {' | '.join(rows[0])} | Least lead of pwmf-plus over pwmf |")
            print("|---" + "|--:" * (len(rows[0]) + 1) + "|")
        means = (f"{np.mean([row[column] for row in rows]):.2f}" for column in rows[0])
        lead = min(row["pwmf-plus"] - row["pwmf"] for row in rows)
        print(f"| {name} | {' | '.join(means)} | {lead:+.2f} |", flush=True)


if __name__ == "__main__":
    main()
