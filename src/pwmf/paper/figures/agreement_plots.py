"""Our values against the printed ones, and where they differ."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pwmf.paper.evidence import Evidence, method_label
from pwmf.paper.tables.differences import SHARED_METHODS

_MARKERS = "osD^vP*X"
_COLOUR_LIMIT_DB = 0.6


def agreement_figure(evidence: Evidence) -> Figure:
    """Plot each computed cell against its printed value, and below that their difference."""
    cells = evidence.psnr_cells.dropna(subset="difference")
    figure = Figure(figsize=(6, 6.6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    methods = sorted(cells["method"].unique(), key=lambda name: name != "pwmf")
    for number, method in enumerate(methods):
        own = cells[cells["method"] == method]
        style: dict = {"marker": _MARKERS[number], "color": f"C{number}", "zorder": 20 - number}
        style |= {"linestyle": "", "markersize": 3.5, "alpha": 0.85}
        above.plot(
            own["printed"], own["mean"], label=f"{method_label(method)} ({len(own)})", **style
        )
        below.plot(own["printed"], own["difference"], **style)
    above.axline((30, 30), slope=1, color="0.5", lw=0.8)
    below.axhline(0, color="0.5", lw=0.8)
    above.set_ylabel("Our PSNR (dB)")
    if methods:
        above.legend(title="Method (cells)", loc="upper left")
    below.set(xlabel="PSNR printed in the paper (dB)", ylabel="Ours minus printed (dB)")
    return figure


def difference_map(evidence: Evidence) -> Figure:
    """Map the differences by image and noise level, with a panel for each of the main methods."""
    cells = evidence.psnr_cells.dropna(subset="difference")
    cells = cells[cells["method"].isin(SHARED_METHODS)]
    if cells.empty:
        figure = Figure(figsize=(6, 1))
        figure.text(0.5, 0.5, "This study's grid has none of the paper's cells.", ha="center")
        return figure
    levels = pd.MultiIndex.from_frame(cells[["sigma", "p"]]).unique().sort_values()
    grids = {
        method: own.pivot(index="image", columns=["sigma", "p"], values="difference")
        .reindex(index=own["image"].unique())
        .reindex(columns=levels)
        for method in SHARED_METHODS
        if len(own := cells[cells["method"] == method])
    }
    heights = [len(grid) for grid in grids.values()]
    figure = Figure(figsize=(6, 1.7 + 0.23 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(grids), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes, (method, grid) in zip(panels, grids.items(), strict=True):
        limits: dict = {"vmin": -_COLOUR_LIMIT_DB, "vmax": _COLOUR_LIMIT_DB}
        picture = axes.imshow(grid, cmap="RdBu", aspect="auto", interpolation="nearest", **limits)
        for (row, column), value in np.ndenumerate(grid.to_numpy()):
            if np.isfinite(value):
                colour = "white" if abs(value) > 0.65 * _COLOUR_LIMIT_DB else "black"
                text = f"{round(value, 1) + 0:.1f}"
                axes.text(column, row, text, ha="center", va="center", size=7, color=colour)
        axes.set_yticks(range(len(grid)), map(evidence.image_label, grid.index), size=8)
        axes.set_title(method_label(method), loc="left", pad=2)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    panels[-1].set_xticks(range(len(levels)), [f"{sigma:g}\n{p:g}" for sigma, p in levels])
    panels[-1].set_xlabel("sigma (above) and p (below)")
    figure.colorbar(picture, ax=panels, label="Ours minus printed (dB)", extend="both", shrink=0.5)
    return figure
