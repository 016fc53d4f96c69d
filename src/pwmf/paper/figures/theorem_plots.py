"""The figures of the simulations of Theorems 1 and 2."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pwmf.paper.simulations import LawSimulation, Simulation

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
