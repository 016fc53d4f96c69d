"""Figures 1-5, and the extension's figure: pictures side by side."""

import numpy as np
from matplotlib.figure import Figure

from pwmf.report.paper.evidence import Evidence, method_label
from pwmf.report.pictures import Gallery
from pwmf.study.layout import EXTENSION, ORIGINALS, Plate
from pwmf.study.noisy import as_picture, central, clean_image
from pwmf.study.store import Store

CROP_SIDE = 224
"""About what is left of 512 pixels by the paper's trim."""

_PANEL_INCHES = 2.6

Panel = tuple[str, np.ndarray]


def originals_figure(evidence: Evidence) -> Figure:
    """Draw Figure 1."""
    store, images = Store(evidence.study.folder), {i.name: i for i in evidence.study.images}
    names = [evidence.experiment.cast[role] for role in ORIGINALS]
    return _panels(
        [(evidence.image_label(n), as_picture(clean_image(store, images[n]))) for n in names], 4
    )


def plate_figure(evidence: Evidence, gallery: Gallery, plate: Plate) -> Figure:
    """Draw a plate. Each PSNR is of the whole image, for the noise draw that is shown."""
    cases = {(case.image.name, case.sigma, case.p): case for case in gallery}
    panels = []
    for role, sigma, p in plate.cases:
        case = cases[evidence.experiment.cast[role], sigma, p]
        titles = {"clean": "Original", "noisy": f"Noisy: {case.noise_label}"}
        for name in plate.panels:
            pixels, psnr, _ = gallery[case][name]
            mark = " (our extension)" * (name == EXTENSION)
            title = titles.get(name) or f"{method_label(name)}{mark}: {psnr:.2f} dB"
            panels.append((title, central(pixels, CROP_SIDE) if plate.cropped else pixels))
    return _panels(panels, 3 if len(panels) % 3 == 0 else 4)


def _panels(panels: list[Panel], columns: int) -> Figure:
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    heights = [max(pixels.shape[0] / pixels.shape[1] for _, pixels in row) for row in rows]
    size = _PANEL_INCHES * columns, _PANEL_INCHES * sum(heights) + 0.25 * len(rows)
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(rows), columns, squeeze=False, height_ratios=heights)
    for axes, (title, pixels) in zip(grid.flat, panels, strict=True):
        axes.imshow(pixels, cmap="gray", vmin=0, vmax=255, interpolation="none")
        axes.set_title(title)
        axes.set_axis_off()
    return figure
