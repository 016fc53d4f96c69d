"""Figures for the two claims about Gaussian noise that are tested on images."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pwmf.paper.layout import V0
from pwmf.paper.tables.theory import rank_correlations

_MARKERS = "osD^vP*"


def similarity_figure(results: pd.DataFrame) -> Figure:
    """Plot PSNR against DS, with a colour for each sigma and a marker for each image."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    overall, at_each = rank_correlations(results)
    markers = dict(zip(results["image"].unique(), _MARKERS, strict=False))
    colours = {sigma: f"C{n}" for n, sigma in enumerate(at_each)}
    for row in results.to_dict("records"):
        axes.plot(row["ds"], row[V0], markers[row["image"]], color=colours[row["sigma"]])
    handles = [
        *(
            Line2D([], [], color=colours[s], lw=4, label=f"sigma {s:g} (correlation {value:.2f})")
            for s, value in at_each.items()
        ),
        *(Line2D([], [], ls="", marker=m, color="0.35", label=name) for name, m in markers.items()),
    ]
    figure.legend(handles=handles, loc="outside right center")
    axes.set(
        xlabel="Degree of similarity of the noisy image",
        ylabel="PSNR of $v^0$ (dB)",
        title=f"Rank correlation over all images and levels: {overall:.2f}",
    )
    return figure


def centre_figure(results: pd.DataFrame) -> Figure:
    """Plot what leaving the centre pixel out gains, for each image and sigma."""
    figure = Figure(figsize=(8, 5.4), layout="constrained")
    kinds = {"tuned_gain": "Each tuned for itself", "gain": "Both with PWMF's rule"}
    kinds = {column: title for column, title in kinds.items() if results[column].notna().any()}
    panels = figure.subplots(len(kinds), sharey=True, squeeze=False)[:, 0]
    for axes, (column, title) in zip(panels, kinds.items(), strict=True):
        gains = results.pivot_table(column, "image", "sigma", sort=False)
        places, width = np.arange(len(gains)), 0.8 / len(gains.columns)
        for n, sigma in enumerate(gains):
            axes.bar(
                places - 0.4 + (n + 0.5) * width, gains[sigma], width, label=f"sigma {sigma:g}"
            )
        axes.axhline(0, color="black", lw=0.8)
        axes.set_xticks(places, gains.index)
        wins = f"$v^0$ is better in {(results[column] > 0).sum()} of {len(results)} cases"
        axes.set(ylabel="$v^0$ minus NL-means (dB)", title=f"{title}: {wins}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure
