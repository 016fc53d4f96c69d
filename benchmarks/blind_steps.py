"""Turn off each step of a blind run in turn: python benchmarks/blind_steps.py [FOLDER] [METHOD].

FOLDER holds the real frames that docs/evaluation/blind.md names, in pairs/, photos/ and real/.
Without it, only simulated frames are used. The first row gives the scores, and the others how they
change.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tifffile
from imageio.v3 import imread
from scipy.ndimage import gaussian_filter
from skimage import data

import pwmf
from pwmf.blind import soundness
from pwmf.blind.optics import USUAL_SOFTNESS
from pwmf.blind.wiener import wiener
from pwmf.core.planes import as_grey, central
from pwmf.filters.method import Method

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import frames
from support.cameras import CAMERAS, Camera
from support.pictures import page_of_text, stored
from support.structures import Trial, random_trial

FOLDER = Path(sys.argv[1]) if len(sys.argv) > 1 else None
denoise = partial(pwmf.denoise, method=sys.argv[2] if len(sys.argv) > 2 else "pwmf")
CC0 = ("camera", "astronaut", "chelsea", "coffee", "brick")
SCENES = [np.rint(central(as_grey(getattr(data, name)() * 1.0), 256)) for name in CC0]
resolve, without_impulses = Method.resolve, soundness.without_impulses


def nothing(*_: object, **__: object) -> None:
    return None


def first(value: object, *_: object) -> object:
    return value


# For each step: what is replaced in pwmf.blind, and by what.
STEPS: dict[str, tuple[str, object]] = {
    "Dense impulses in a small image": ("content_range._is_strewn", nothing),
    "Law of few counts": ("noise_analysis.counting_law", nothing),
    "Growth of the variance": ("noise_law._growing_line", nothing),
    "Spectrum, but for few counts": ("noise_law.smoothed_noise", nothing),
    "Grain of photographs": ("noise_analysis.processed_grain", nothing),
    "Measured sharpness": ("noise_analysis.least_softness", lambda *_: USUAL_SOFTNESS),
    "Spots": ("outliers.erase_spots", nothing),
    "Stuck lines": ("outliers.mark_stuck_lines", nothing),
    "Salt and pepper": ("mixture.find_stuck", lambda _: []),
    "Limit on p from even areas": ("mixture.most_p", lambda *_: 0.9),
    "Limit on p from softness": ("mixture.are_soft", nothing),
    "Limit on p from the spots": ("mixture.MixedNoise.with_at_most", first),
    "Parameters for few impulses": (
        "blind_run.Method.resolve",
        lambda *arguments, **named: resolve(*arguments, **named | {"certain_sigma": None}),
    ),
    "Impulses that are left": (
        "soundness.without_impulses",
        lambda noisy, *rest: (noisy, without_impulses(noisy, *rest)[1]),
    ),
    "Soft things that the filter took": (
        "soundness.without_impulses",
        lambda *arguments: without_impulses(*arguments[:5], 0.0, arguments[6]),
    ),
    "Wiener filter": ("finishing.wiener", lambda _, pilot, *__: pilot),
    "Power that the pilot lost": ("wiener.lost_power", lambda *_: np.zeros((16, 16))),
    "Mean with the pilot": (
        "finishing.wiener",
        lambda *arguments: wiener(*arguments[:4], 0.0, arguments[5]),
    ),
    "Half size": ("finishing.filter_at_half_size", nothing),
    "Check: significant losses": ("residual._SIGNIFICANT", np.inf),
    "Check: among dense outliers": (
        "residual._unlike_impulses",
        lambda removal, _: 0 * removal.result,
    ),
    "Check: clear peaks": ("residual._lost_by_peaks", lambda _, loss, *__: 0 * loss),
    "Check: the total": ("residual._with_its_total", first),
}


def psnr(pairs: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The mean over (truth, noisy), with each truth's range as the peak, and at most 60 dB."""
    results = (denoise(noisy, channel_axis=-1 if noisy.ndim == 3 else None) for _, noisy in pairs)
    errors = [
        np.mean(np.square((result - true) / np.ptp(true)))
        for result, (true, _) in zip(results, pairs, strict=True)
    ]
    return float(np.mean(-10 * np.log10(np.maximum(errors, 1e-6))))


def with_noise(scenes: list[np.ndarray], levels: list[tuple], **kind: str) -> Callable[[], float]:
    return partial(
        psnr, [(scene, stored(scene, *level, **kind)) for scene in scenes for level in levels]
    )


def total_error(pages: list[np.ndarray]) -> float:
    return 100 * max(abs(denoise(page).sum() / page.sum() - 1) for page in pages)


def stars_harmed(pages: list[np.ndarray]) -> float:
    kept = [frames.star_field(page * 1.0, denoise(page))[0] for page in pages]
    return 100 * float(np.mean(np.concatenate(kept) < 0.9))


def structures_harmed(trials: list[Trial]) -> float:
    kept = [trial.light_kept(denoise(trial.pages, page_axis=0)) for trial in trials]
    return 100 * float(np.mean(np.array(kept) < 0.9))


def measures() -> dict[str, Callable[[], float]]:
    smooth = [gaussian_filter(scene, 4) for scene in SCENES]
    cells = [frames.counts_with_cells(*rates) for rates in ((0.01, 0.2), (0.05, 1), (2, 10))]
    cells_and_few = [*cells, frames.counts_with_cells(0.0005, 0)]
    stars = [350 + sum(frames.narrow_stars(width)) for width in (0.52, 0.7)]
    scene = frames.smooth_scene()
    text = [page_of_text(220, 30, smooth=smooth) for smooth in (False, True)]
    found = {
        "Cameras": partial(
            psnr, [c.expose(scene, 0) for c in CAMERAS.values() for scene in SCENES]
        ),
        "Very dim": partial(
            psnr, [Camera(2, 10, 8, 200).expose(scene, 0) for scene in smooth] + cells
        ),
        "Narrow stars": partial(psnr, [(star, star + 2 * frames.grain()) for star in stars]),
        "Smoothed grain": partial(psnr, [(scene, scene + 10 * frames.grain(width=0.8))]),
        "Clean": with_noise(SCENES, [(0, 0)]),
        "Paper's noise": with_noise(SCENES, [(0, 0.01), (10, 0.03), (10, 0.2), (0, 0.5)]),
        "Salt": with_noise(SCENES, [(0, 0.3)], impulses="salt-and-pepper"),
        "Small": with_noise([scene[80:112, 80:112] for scene in SCENES], [(0, 0.2), (20, 0.4)]),
        "Text": with_noise(text, [(0, 0), (3, 0), (10, 0.01)]),
        "Structures harmed, %": partial(structures_harmed, [*map(random_trial, range(400))]),
        "Error of totals, %": partial(total_error, [counts for _, counts in cells_and_few]),
    }
    if FOLDER:
        truths = sorted((FOLDER / "pairs" / "truth").glob("*.tif"))
        pairs = [
            [*map(tifffile.imread, (truth, truth.parents[1] / "noisy" / truth.name))]
            for truth in truths
        ]
        photographs = [
            (imread(path) * 1.0, imread(path.with_name(path.name.replace("mean", "real"))))
            for path in sorted((FOLDER / "photos").glob("*_mean.jpg"))
        ]
        dark, field, ions = (
            tifffile.imread(FOLDER / "real" / f"{name}.tif") * 1.0
            for name in ("neutron_dark", "star_series", "ion_counts")
        )
        found |= {
            "Error of totals, %": partial(
                total_error, [*(counts for _, counts in cells_and_few), *ions]
            ),
            "Stars harmed, %": partial(stars_harmed, field[::2]),
            "Spots left, %": lambda: 100 - 100 * frames.spots_gone(dark, denoise(dark), 100),
            "Real pairs": partial(psnr, pairs),
            "Photographs": partial(psnr, photographs),
        }
    return found


def main() -> None:
    columns = measures()
    whole = np.array([measure() for measure in columns.values()])
    print(f"| Without | {' | '.join(columns)} |\n|---{'|--:' * len(columns)}|")
    print(f"| (all steps) | {' | '.join(f'{score:.2f}' for score in whole)} |")
    for name, (target, stand_in) in STEPS.items():
        with patch(f"pwmf.blind.{target}", stand_in):
            changes = np.array([measure() for measure in columns.values()]) - whole
        cells = (f"{change:+.2f}" if abs(change) >= 0.02 else "" for change in changes)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
