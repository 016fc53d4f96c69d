"""Enlarged regions side by side, as in the paper's Figures 2 and 3."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pwmf.core.planes import as_grey
from pwmf.report.gallery import (
    clean_picture,
    has_images,
    noisy_picture,
    restored_picture,
    shown_runs,
)
from pwmf.report.outcomes import Outcomes
from pwmf.report.sweep.figures import empty_figure, grid, wrapped
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import DEFAULTS
from pwmf.study.spec.model import DETAIL_SIDE, MAX_DETAILS, Case

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_METHODS = 15

_PANEL_INCHES = (1.6, 2.05)
_MOST_COLUMNS = 6
_BLUR_PIXELS = 2
"""Without a blur, gravel that looks like noise would win over edges."""

Panel = tuple[str, np.ndarray | None]


def most_detailed(clean: np.ndarray, side: int) -> tuple[int, int]:
    """Return the top and left of the square where the clean image's mean gradient is steepest.

    No restored image is looked at, so the choice favours no method.
    """
    from scipy.ndimage import gaussian_gradient_magnitude, uniform_filter

    grey = as_grey(clean.astype(float))
    means = uniform_filter(gaussian_gradient_magnitude(grey, _BLUR_PIXELS), side)[
        side // 2 :, side // 2 :
    ]
    inside = means[: grey.shape[0] - side + 1, : grey.shape[1] - side + 1]
    top, left = np.unravel_index(inside.round(6).argmax(), inside.shape)
    return int(top), int(left)


def crops_figure(found: Outcomes, folder: ResultsFolder) -> "Figure":
    """Draw each region: where it is, and then as it is clean, noisy and restored."""
    from matplotlib.patches import Rectangle

    regions = [region for region in _regions(folder) if has_images(folder, region[0])]
    groups = [_pictures(folder, found, case) for case, _ in regions]
    if not groups:
        return empty_figure()
    count = 1 + max(map(len, groups))
    rows = -(-count // _MOST_COLUMNS)
    columns = -(-count // rows)
    figure, panels = grid(
        rows * columns * len(groups), has_legend=False, columns=columns, inches=_PANEL_INCHES
    )
    for number, ((case, region), group) in enumerate(zip(regions, groups, strict=True)):
        clean = clean_picture(folder, case)
        side = region.get("side") or min(DETAIL_SIDE, *clean.shape[:2])
        is_chosen = region.get("top") is None
        top, left = most_detailed(clean, side) if is_chosen else (region["top"], region["left"])
        window = np.s_[top : top + side, left : left + side]
        shown: list[Panel] = [(f"{case.image.name}\ntop {top}, left {left}", clean)]
        shown += [(title, pixels if pixels is None else pixels[window]) for title, pixels in group]
        own = panels[number * rows * columns :]
        for axes, (title, pixels) in zip(own, shown, strict=False):
            _show(axes, title, pixels)
        own[0].add_patch(Rectangle((left - 0.5, top - 0.5), side, side, fill=False, color="C4"))
    for axes in panels:
        axes.set_axis_off()
    return figure


def _regions(folder: ResultsFolder) -> list[tuple[Case, dict[str, Any]]]:
    """Return the regions that the study names, or else one on the first case of each set."""
    cases = {case.hash: case for case in folder.study.shown}
    firsts: dict[str, Case] = {}
    for case in cases.values():
        firsts.setdefault(case.image.set, case)
    named = [(cases[region["case"]], region) for region in folder.study.details]
    return named or [(case, dict[str, Any]()) for case in firsts.values()][:MAX_DETAILS]


def _pictures(folder: ResultsFolder, found: Outcomes, case: Case) -> list[Panel]:
    panels: list[Panel] = [("Clean", clean_picture(folder, case))]
    panels.append((f"Noisy\n{case.noise.label}", noisy_picture(folder, case)))
    judged = [run for run in shown_runs(folder, found, case) if run.scores["variant"] != DEFAULTS]
    for shown in judged[:MAX_METHODS]:
        pixels, score = restored_picture(folder, shown)
        panels.append((f"{shown.label}\n{score}", pixels))
    return panels


def _show(axes: Any, title: str, pixels: np.ndarray | None) -> None:
    if pixels is None:
        axes.text(0.5, 0.5, "no picture yet", ha="center", color="0.4")
    else:
        axes.imshow(pixels, cmap="gray", vmin=0, vmax=255, interpolation="none")
    name, _, detail = title.rpartition("\n")
    lines = [wrapped(text, 26, lines=2) for text in (name, detail) if text]
    axes.set_title("\n".join(lines), fontsize=7.5, pad=3)
    axes.set_anchor("S")
