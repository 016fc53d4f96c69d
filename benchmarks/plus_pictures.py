"""Draw the manual's pictures of PWMF+: python benchmarks/plus_pictures.py"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import mannwhitneyu

import pwmf
from pwmf.files.catalogue import BUNDLED, bundled_path
from pwmf.files.grey import read_grey

FOLDER = Path(__file__).parent.parent / "docs" / "images"
LEVELS = ((0, 0.2), (0, 0.5), (20, 0.3))
DETECTORS = ("PWMF+", "ROAD 3x3", "ROAD 5x5")
FALSE_ALARMS = np.geomspace(1e-3, 1, 61)
ONE_IN_A_HUNDRED = 20


def scores(clean: np.ndarray, sigma: float, p: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each detector's scores of the impulses, and of the other pixels."""
    noisy = pwmf.add_noise(clean, sigma, p, seed=0)
    hit = noisy != pwmf.add_noise(clean, sigma, 0, seed=0)
    ours = pwmf.restore(noisy, sigma, p, method="pwmf-plus", threads=1).impulse_probability
    return [
        (scores[hit], scores[~hit]) for scores in (ours, pwmf.road(noisy), pwmf.road(noisy, 5, 12))
    ]


def draw_roc(axes: Axes, images: list[np.ndarray], sigma: float, p: float) -> None:
    """Average the images' curves, so that each detector has its best threshold on each image."""
    by_detector = zip(*(scores(clean, sigma, p) for clean in images), strict=True)
    for name, style, pairs in zip(DETECTORS, ("-", "--", ":"), by_detector, strict=True):
        area = np.mean([mannwhitneyu(a, b).statistic / (a.size * b.size) for a, b in pairs])
        curves = [[np.mean(a > t) for t in np.quantile(b, 1 - FALSE_ALARMS)] for a, b in pairs]
        found = np.mean(curves, axis=0)
        axes.semilogx(FALSE_ALARMS, found, style, label=f"{name}, AUC {area:.3f}")
        print(f"{sigma}, {p}: {name}: AUC {area:.3f}, {found[ONE_IN_A_HUNDRED]:.0%} found at 1%")
    axes.set(title=f"sigma = {sigma}, p = {p}", xlabel="Share of clean pixels flagged", ylim=(0, 1))
    axes.legend(loc="lower right", frameon=False)


def before_and_after(clean: np.ndarray, sigma: float, p: float) -> Figure:
    noisy = pwmf.add_noise(clean, sigma, p, seed=0)
    panels = {
        f"sigma = {sigma}, p = {p}": noisy,
        "PWMF": pwmf.denoise(noisy, sigma, p, threads=1),
        "PWMF+": pwmf.denoise(noisy, sigma, p, method="pwmf-plus", threads=1),
    }
    titled = {f"{name}: {pwmf.psnr(clean, image):.1f} dB": image for name, image in panels.items()}
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    for axes, (title, image) in zip(
        figure.subplots(1, 4), ({"Original": clean} | titled).items(), strict=True
    ):
        axes.imshow(image[:120, :120], cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    return figure


def save(figure: Figure, name: str) -> None:
    """Write a PNG with a palette, which keeps the repository small."""
    path = FOLDER / f"plus-{name}.png"
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)


def main() -> None:
    images = {name: read_grey(bundled_path(name)) for name in BUNDLED}
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    row = figure.subplots(1, len(LEVELS), sharey=True)
    row[0].set_ylabel("Share of impulses found")
    for axes, level in zip(row, LEVELS, strict=True):
        draw_roc(axes, list(images.values()), *level)
    save(figure, "roc")
    save(before_and_after(images["brick"], 10, 0.3), "brick")


if __name__ == "__main__":
    main()
