"""What the search across pages gains and costs: python benchmarks/series.py [TABLE ...]

The tables are gains, rivals, spots, changes and times. BM4D is measured if `bm4d` is installed.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import ndimage

from pwmf.files.catalogue import BUNDLED, bundled_path
from pwmf.files.grey import read_grey
from pwmf.filters.acwmf import acwmf
from pwmf.filters.registry import get_method

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.series import drifting, filtered, page_gains, page_psnrs, spot_light, with_noise

IMAGES = [read_grey(bundled_path(name)) for name in BUNDLED]
OURS = ("pwmf", "pwmf-plus")
LEVELS = ((10, 0.2), (0, 0.3), (20, 0.3), (10, 0.4), (3, 1e-4), (10, 1e-4), (20, 1e-4))
FEW_LEVELS = ((10, 0.2), (0, 0.3), (10, 1e-4))
SPEED, PAGES, SIDE = 1.4, 8, 128

Denoise = Callable[[np.ndarray], np.ndarray]


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_heading(corner: str, columns: Iterable[object]) -> None:
    names = [str(name).strip("()") for name in columns]
    print(f"\n| {corner} | {' | '.join(names)} |\n|---{'|--:' * len(names)}|")


def scenes(speed: float, side: int = SIDE) -> list[np.ndarray]:
    return [drifting(image, speed, PAGES, side) for image in IMAGES]


def gains() -> None:
    """The mean over all pages and images, and in brackets the worst image."""
    print_heading("Gain: sigma, p", LEVELS)
    kinds = {
        "still": scenes(0),
        "moving": scenes(SPEED),
        "moving by 5": scenes(5),
        "still, faint": [100 + scene / 10 for scene in scenes(0)],
    }
    for name, kind in [*product(OURS, kinds), *product(("nlmixf", "mnf"), ("still", "moving"))]:
        cells = ([page_gains(name, c, *level).mean() for c in kinds[kind]] for level in LEVELS)
        print_row(f"{name}, {kind}", *(f"{np.mean(x):.1f} ({min(x):.1f})" for x in cells))


def blurs(p: float) -> Iterator[Denoise]:
    """Against impulses, a median may go first."""
    medians = [(1, 1, 1), *([(1, 3, 3), (3, 1, 1), (5, 1, 1), (3, 3, 3)] if p > 0.001 else [])]
    for size, across, within in product(medians, (0, 0.5, 0.8, 1.3, 2, 4), (0, 0.5, 0.7, 1, 1.5)):
        yield lambda v, size=size, widths=(across, within, within): ndimage.gaussian_filter(
            ndimage.median_filter(v, size) if size != (1, 1, 1) else v, widths
        )


def bm4ds(sigma: float, p: float) -> Iterator[Denoise]:
    """BM4D is for Gaussian noise, so it also gets the help of ACWMF, and a choice of sigma."""
    try:
        import bm4d
    except ImportError:
        return

    def run(noisy: np.ndarray, level: float, deep: bool) -> np.ndarray:
        profile = bm4d.BM4DProfile()
        profile.num_threads = 1
        if deep:  # blocks that span all pages suit a still scene
            profile.bs_ht, profile.bs_wiener = (4, 4, PAGES), (5, 5, PAGES)
        if p > 0.001:
            noisy = np.array([acwmf(page, 1)[0] for page in noisy])
        return bm4d.bm4d(np.moveaxis(noisy, 0, -1), level, profile).transpose(2, 0, 1)

    for level, deep in product((16, 23) if p > 0.001 else (sigma,), (False, True)):
        yield partial(run, level=level, deep=deep)


def best_of(
    choices: Iterable[Denoise], clean: np.ndarray, noisy: np.ndarray
) -> tuple[float, float]:
    """Return the best choice's PSNR, and its milliseconds for a page."""
    scores = []
    for denoise in choices:
        start = time.process_time()
        restored = denoise(noisy)
        milliseconds = 1000 * (time.process_time() - start) / len(clean)
        scores.append((page_psnrs(clean, restored).mean(), milliseconds))
    return max(scores, default=(np.nan, np.nan))


def rivals() -> None:
    """Each rival takes its best settings for each scene, chosen with the clean pages in hand."""
    cases = list(product(((10, 0.2), (10, 1e-4)), (0, SPEED)))
    print_heading("PSNR: sigma, p, speed", [*((*level, v) for level, v in cases), "ms a page"])
    entries = {
        f"{name}, neighbours={n}": lambda sigma, p, name=name, n=n: [
            partial(filtered, name, sigma=sigma, p=p, neighbours=n)
        ]
        for name, n in product(OURS, (0, 2))
    } | {"3-D blur": lambda _, p: blurs(p), "BM4D": bm4ds}
    for label, choices in entries.items():
        scores = np.array(
            [
                [best_of(choices(*level), c, with_noise(c, *level)) for c in scenes(speed, 96)]
                for level, speed in cases
            ]
        )
        psnrs = (f"{psnr:.1f}" for psnr in scores[..., 0].mean(axis=1))
        print_row(label, *psnrs, f"{np.median(scores[..., 1]):.1f}")


def spots() -> None:
    """The percentage of the light that stays; in brackets, in a page alone; then the ghost's."""
    levels = LEVELS[:4] + LEVELS[5:6]
    print_heading("Spot's height: sigma, p", levels)
    clean = 20 + drifting(IMAGES[0], 0, 5, 160) / 6
    for name, (height, width) in product(OURS, ((50, 1.5), (100, 1.5), (200, 1.5), (100, 1.1))):
        cells = []
        for sigma, p in levels:
            runs = (partial(filtered, name, sigma=sigma, p=p, neighbours=n) for n in (0, 2))
            alone, light = (100 * spot_light(run, clean, sigma, p, height, width) for run in runs)
            cells.append(f"{light[2]:.0f} ({alone[2]:.0f}), {max(light[1], light[3], key=abs):.1f}")
        print_row(f"{name}, {height}, width {width}", *cells)


def changes() -> None:
    """The mean gain, and in brackets that of the worst page of any image."""
    print_heading(
        "Change: sigma, p", (f"{name} {x[0]}, {x[1]}" for name in OURS for x in FEW_LEVELS)
    )
    moving, page = [0.8 * scene for scene in scenes(SPEED)], np.arange(PAGES).reshape(-1, 1, 1)
    pairs = list(zip(moving, moving[1:] + moving[:1], strict=True))
    kinds = {
        "None": moving,
        "Offset step of 20": [scene + 20 * (page >= 4) for scene in moving],
        "Brightness steps by a factor of 0.7": [
            scene * np.where(page >= 4, 0.7, 1) for scene in moving
        ],
        "Brightness steps by a factor of 0.4": [
            scene * np.where(page >= 4, 0.4, 1) for scene in moving
        ],
        "Flicker of 10%": [scene * (1 + 0.1 * (-1) ** page) for scene in moving],
        "Bleaching, 5% a page": [scene * 0.95**page for scene in moving],
        "Step of 10 in half the field": [
            scene + 10 * (page >= 4) * (np.arange(SIDE) < SIDE / 2) for scene in moving
        ],
        "Cut": [np.where(page >= 4, b, a) for a, b in pairs],
        "One foreign page": [np.where(page == 4, b, a) for a, b in pairs],
    }
    for kind, series in kinds.items():
        cells = (
            np.array([page_gains(name, clean, *level) for clean in series])
            for name, level in product(OURS, FEW_LEVELS)
        )
        print_row(kind, *(f"{x.mean():.1f} ({x.min():.2f})" for x in cells))


def times() -> None:
    """A page of a series of 20 over a page alone: the median of runs that take turns."""
    print_heading("Time ratio: sigma, p", LEVELS[:3])
    for name, channels, side, runs in (
        ("pwmf", 1, 512, 9),
        ("pwmf", 3, 512, 5),
        (OURS[1], 1, 192, 3),
    ):
        method, cells = get_method(name), []
        for sigma, p in LEVELS[:3]:
            clean = np.stack([drifting(image, SPEED, 20, side) for image in IMAGES[:channels]], 1)
            noisy, settings, ratios = with_noise(clean, sigma, p), method.resolve(sigma, p, {}), []
            for _ in range(runs):
                start = time.process_time()
                for page in noisy:
                    method.apply(page, sigma, p, 1, **settings)
                middle = time.process_time()
                for _ in method.apply_series(noisy, sigma, p, 1, 2, **settings):
                    pass
                ratios.append((time.process_time() - middle) / (middle - start))
            cells.append(f"{np.median(ratios):.1f}")
        print_row(f"{name}, {channels} x {side} x {side}", *cells)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (gains, rivals, spots, changes, times)}
    for chosen in sys.argv[1:] or tables:
        tables[chosen]()
