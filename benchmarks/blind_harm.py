"""How much light a blind run keeps: python benchmarks/blind_harm.py [FOLDER].

FOLDER holds real/star_series.tif. The seeds are not those of the tests, and chose no constant.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage
from skimage import data

import pwmf

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.frames import faint_spots_kept
from support.structures import random_trial

HEIGHTS = (2, 3, 4, 6, 8)
FIRST_SEED = 100_000
TRIALS = {("pwmf", 1): 2000, ("pwmf", 5): 400, ("pwmf-plus", 1): 400, ("pwmf-plus", 5): 100}
CUTOUTS = {"pwmf": 1000, "pwmf-plus": 300}


def starlight_kept(field: np.ndarray, method: str) -> Iterator[float]:
    """Yield the share in each of some random cutouts of 24 to 64 pixels that have a star."""
    random, sky = np.random.default_rng(FIRST_SEED), ndimage.median_filter(field, 15)
    light = field - sky
    sigma = 1.48 * np.median(abs(light))
    stars = ndimage.binary_dilation(ndimage.median_filter(light, 3) > 4 * sigma)
    while True:
        side = random.integers(24, 65)
        top, left = random.integers(0, np.array(field.shape) - side)
        cutout = np.s_[top : top + side, left : left + side]
        if (inside := stars[cutout]).sum() > 8:
            result = pwmf.denoise(field[cutout], method=method) - sky[cutout]
            yield result[inside].sum() / light[cutout][inside].sum()


def main() -> None:
    print(f"Light kept by spots of heights {HEIGHTS}:")
    for method in CUTOUTS:
        denoise = partial(pwmf.denoise, method=method)
        print(f"  {method}:", *(f"{faint_spots_kept(denoise, height):.0%}" for height in HEIGHTS))
    for (method, pages), count in TRIALS.items():
        options = {"page_axis": 0, "neighbours": pages // 2, "method": method}
        trials = (random_trial(FIRST_SEED + seed, pages) for seed in range(count))
        kept = np.array(
            [trial.light_kept(pwmf.denoise(trial.pages, **options)) for trial in trials]
        )
        print(
            f"{method}, {pages} page(s): {np.sum(kept < 0.9)} of {count} keep under 90%, "
            f"and the worst keeps {kept.min():.0%}"
        )
    fields = {"Hubble's deep field": data.hubble_deep_field()[..., 1] * 1.0}
    if len(sys.argv) > 1:
        series = tifffile.imread(Path(sys.argv[1], "real", "star_series.tif"))
        # Its hot pixels would count as starlight.
        fields["star_series"] = (
            np.where(pwmf.find_defects(series), ndimage.median_filter(series[9], 3), series[9])
            * 1.0
        )
    for name, field in fields.items():
        for method, count in CUTOUTS.items():
            kept = np.fromiter(starlight_kept(field, method), float, count)
            print(f"{name}, {method}: {np.mean(kept < 0.8):.1%} of {count} cutouts lose a fifth")


if __name__ == "__main__":
    main()
