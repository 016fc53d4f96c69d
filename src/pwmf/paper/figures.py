"""The paper's figures, and those that compare our results with its values and its theory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pwmf.core.planes import central
from pwmf.paper.agreement import SHARED_METHODS
from pwmf.paper.evidence import Evidence, method_label
from pwmf.paper.layout import EXTENSION, ORIGINALS, V0, ImageGrid
from pwmf.paper.simulations import LawSimulation, Simulation
from pwmf.paper.studies import case_of
from pwmf.paper.theory import rank_correlations
from pwmf.report.gallery import clean_picture, noisy_picture, restored_picture, shown_runs
from pwmf.report.outcomes import Outcomes

# Figures 1-5, and the extension's figure: pictures side by side.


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


# Our values against the printed ones, and where they differ.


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


# Figures for the two claims about Gaussian noise that are tested on images.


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
    kinds = {"tuned_gain": "Each tuned for itself", "gain": "Both with PWMF's defaults"}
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


# The figures of the simulations of Theorems 1 and 2.


_WIDTH_INCHES = 7
_LAWS = {"mixture": ("predicted mixture", "C0", "-"), "gaussian": ("one Gaussian", "C1", "--")}


def theorem1_figure(result: Simulation) -> Figure:
    """The error of v^0 against n, for disjoint and for overlapping patches."""
    figure = Figure((_WIDTH_INCHES, 3.4), layout="constrained")
    figure.suptitle(f"Theorem 1: the error of $v^0$ ({_setting(result)})", fontsize="medium")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (patches, rows) in zip(panels, result.table.groupby("patches"), strict=True):
        slope, error = (result.fitted[f"slope_{patches}{end}"] for end in ("", "_stderr"))
        label = rf"simulated: slope ${slope:.3f} \pm {error:.3f}$"
        axes.plot(rows["n"], rows["rms_error"], "o", color="C0", label=label, zorder=3)
        axes.plot(rows["n"], rows["predicted_rms_error"], "C1", label="predicted: slope $-1/2$")
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_title(f"{patches} patches".capitalize(), fontsize="medium")
        _count_axis(axes, rows["n"][::2])
        axes.legend(frameon=False, fontsize="small", loc="lower left")
    panels[0].set_ylabel("RMS error (grey levels)")
    return figure


def theorem2_figure(result: LawSimulation) -> Figure:
    """Histograms of sqrt(n) (v^0 - u) at three n; below, distances and kurtosis at every n."""
    figure = Figure((_WIDTH_INCHES, 6.4), layout="constrained")
    title = rf"Theorem 2: the law of $\sqrt{{n}}\,(v^0 - u)$ ({_setting(result)})"
    figure.suptitle(title, fontsize="medium")
    above, below = figure.subfigures(2, 1, squeeze=False)[:, 0]
    counts = list(result.table["n"])
    panels = above.subplots(1, 3, sharey=True)
    for axes, n in zip(
        panels, (counts[0], counts[(len(counts) - 1) // 2], counts[-1]), strict=True
    ):
        _draw_densities(axes, result.densities[result.densities["n"] == n])
        axes.set_title(f"$n$ = {n}", fontsize="medium")
    panels[0].set_ylabel("Density")
    handles = panels[0].get_legend_handles_labels()
    above.legend(*handles, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    distance, kurtosis = below.subplots(1, 2)
    _draw_distances(distance, result)
    _draw_kurtosis(kurtosis, result)
    for axes in (distance, kurtosis):
        _count_axis(axes, counts)
        axes.legend(frameon=False, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def _draw_densities(axes: Axes, bins: pd.DataFrame) -> None:
    t = bins["t"].to_numpy()
    axes.bar(t, bins["simulated"], t[1] - t[0], color="0.8", linewidth=0, label="simulated")
    for law, (label, colour, style) in _LAWS.items():
        axes.plot(t, bins[law], color=colour, linestyle=style, label=label)
    axes.set(xlabel=r"$\sqrt{n}\,(v^0 - u)$", yscale="log", ylim=(bins["mixture"].min() / 3, None))


def _draw_distances(axes: Axes, result: Simulation) -> None:
    for law, (label, colour, style) in _LAWS.items():
        n, distance = result.table["n"], result.table[f"ks_{law}"]
        axes.plot(n, distance, color=colour, linestyle=style, marker="o", label=f"from {label}")
    axes.axhspan(0, result.fitted["ks_floor"], color="0.9", label="sampling floor (95%)")
    axes.set(ylabel="Kolmogorov-Smirnov\ndistance", ylim=(0, None))


def _draw_kurtosis(axes: Axes, result: Simulation) -> None:
    n, without_own = result.table["n"], result.table["excess_kurtosis_without_own"]
    axes.plot(n, result.table["excess_kurtosis"], "ko-", label="simulated")
    axes.plot(n, without_own, "ks:", markerfacecolor="white", label="simulated, without $j = i$")
    limits = {"mixture": result.fitted["predicted_excess_kurtosis"], "gaussian": 0}
    for law, (label, colour, style) in _LAWS.items():
        axes.axhline(limits[law], color=colour, linestyle=style, label=label)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.set_yticks([0, 1, 3, 10, 30, 100])
    top = max(result.table["excess_kurtosis"].max(), without_own.max(), limits["mixture"])
    axes.set_ylim(min(result.table["excess_kurtosis"].min(), 0) - 0.3, 1.5 * top)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("Excess kurtosis")


def _count_axis(axes: Axes, ticks: Iterable[int]) -> None:
    axes.set_xscale("log", base=2)
    axes.set_xticks(list(ticks))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set_xlabel("Similar patches, $n$")


def _setting(result: Simulation) -> str:
    return (
        r"{patch_size:g}$\times${patch_size:g} patches, $\sigma$ = {sigma:g}, "
        r"$\sigma_r$ = {sigma_r:g}, {trials:,.0f} trials"
    ).format(**result.fitted)
