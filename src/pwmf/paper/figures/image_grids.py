"""Figures 1-5, and the extension's figure: pictures side by side."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pwmf.core.planes import central
from pwmf.paper.evidence import Evidence, method_label
from pwmf.paper.layout import EXTENSION, ORIGINALS, ImageGrid
from pwmf.paper.studies import case_of
from pwmf.report.gallery import clean_picture, noisy_picture, restored_picture, shown_runs
from pwmf.report.outcomes import Outcomes

CROP_SIDE = 224
"""About what is left of 512 pixels by the paper's trim."""

_PANEL_INCHES = 2.6

Panel = tuple[str, np.ndarray]


def originals_figure(evidence: Evidence) -> Figure:
    """Draw Figure 1."""
    cases = (case_of(evidence.folder.study, role, 0, 0) for role in ORIGINALS)
    return _panels(
        [(evidence.image_label(c.image.name), clean_picture(evidence.folder, c)) for c in cases], 4
    )


def grid_figure(evidence: Evidence, outcomes: Outcomes, grid: ImageGrid) -> Figure:
    """Draw a grid. Each PSNR is of the whole image, for the noise draw that is shown."""
    folder, panels = evidence.folder, []
    for case in (case_of(folder.study, *cell) for cell in grid.cases):
        found: dict[str, tuple[str, Any]] = {
            "clean": ("Original", clean_picture(folder, case)),
            "noisy": (f"Noisy: {case.noise.label}", noisy_picture(folder, case)),
        }
        for shown in shown_runs(folder, outcomes, case):
            if shown.label in grid.panels:
                name = method_label(shown.label) + " (our extension)" * (shown.label == EXTENSION)
                pixels, score = restored_picture(folder, shown)
                if pixels is None:
                    name, pixels = f"{name} (no picture yet)", np.full_like(found["clean"][1], 230)
                found[shown.label] = f"{name}: {score}", pixels
        for title, pixels in (found[name] for name in grid.panels):
            panels.append((title, central(pixels, CROP_SIDE) if grid.cropped else pixels))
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
