"""A sweep's figures: curves, heat maps, and PSNR against time and against the noise."""

import math
import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pwmf.filters.parameters import Multiple
from pwmf.report.sweep.best_settings import MAX_LEVELS, Outcome

_PANEL_INCHES = (3.4, 2.8)
_MAX_TICKS = 8
_MAX_IMAGES_NAMED = 70
_MARKERS = "osD^vP*X"


def curves_figure(outcomes: list[Outcome]) -> Figure:
    """Plot one series' PSNR along each axis, with the other parameters at their best."""
    series = outcomes[0].series
    is_relative = all(outcome.rule is not None for outcome in outcomes)
    figure, panels = _grid(len(series.axes), legend=True)
    for axes, (name, values) in zip(panels, series.axes.items(), strict=True):
        places = _set_axis(axes, name, values)
        order, lines = np.argsort(places), {}
        for n, outcome in enumerate(_spread(outcomes, MAX_LEVELS)):
            rule = outcome.rule.mean() if outcome.rule is not None else 0
            curve = outcome.through_best(name) - rule * is_relative
            style = _style(n, marker="") if len(values) > 30 else _style(n)
            [lines[outcome.noise.label]] = axes.plot(places[order], curve[order], **style)
        if is_relative:
            axes.axhline(0, color="0.5", lw=0.8, zorder=0)
        axes.set_ylabel("PSNR minus the rule's (dB)" if is_relative else "PSNR (dB)")
    _legend(figure, lines, series.label)
    return figure


def heat_map_figure(outcomes: list[Outcome], first: str, second: str) -> Figure:
    """Map one series' PSNR over two axes at each noise level, and mark the best."""
    shown, series = _spread(outcomes, MAX_LEVELS), outcomes[0].series
    figure, panels = _grid(len(shown), legend=False)
    for axes, outcome in zip(panels, shown, strict=True):
        grid = outcome.through_best(first, second).T
        picture = axes.imshow(grid, origin="lower", aspect="auto", interpolation="nearest")
        row, column = np.unravel_index(np.nanargmax(grid), grid.shape)
        axes.plot(column, row, "*", color="black", markersize=9)
        _label_places(axes.xaxis, first, series.axes[first])
        _label_places(axes.yaxis, second, series.axes[second])
        axes.set_title(outcome.noise.label)
        figure.colorbar(picture, label="PSNR (dB)")
    figure.suptitle(_wrapped(series.label))
    return figure


def time_figure(outcomes: list[Outcome]) -> Figure:
    """Plot each setting's PSNR against its time, at each noise level."""
    levels = _spread(list(dict.fromkeys(outcome.noise for outcome in outcomes)), MAX_LEVELS)
    labels = list(dict.fromkeys(outcome.series.label for outcome in outcomes))
    figure, panels = _grid(len(levels), legend=True)
    points = {}
    for axes, noise in zip(panels, levels, strict=True):
        for outcome in (outcome for outcome in outcomes if outcome.noise == noise):
            style = _style(labels.index(outcome.series.label), linestyle="", alpha=0.75)
            [points[outcome.series.label]] = axes.plot(
                1000 * outcome.seconds, outcome.psnr, rasterized=len(outcome.psnr) > 1000, **style
            )
        axes.set(xlabel="Median time (ms)", ylabel="PSNR (dB)", title=noise.label)
        if axes.dataLim.x1 > 10 * axes.dataLim.x0 > 0:
            _use_log_scale(axes)
    _legend(figure, points)
    return figure


def noise_figure(outcomes: list[Outcome], along: int) -> Figure:
    """Plot each method's held-out PSNR against sigma (`along` 0) or p (1)."""

    def rest(outcome: Outcome) -> str:
        parts = outcome.noise.label.split(", ")
        return ", ".join(parts[:along] + parts[along + 1 :])

    titles = _spread(list(dict.fromkeys(map(rest, outcomes))), MAX_LEVELS)
    labels = list(dict.fromkeys(outcome.series.label for outcome in outcomes))
    figure, panels = _grid(len(titles), legend=True)
    lines = {}
    for axes, title in zip(panels, titles, strict=True):
        for n, label in enumerate(labels):
            line = [each for each in outcomes if each.series.label == label and rest(each) == title]
            levels, scores = [o.noise[along] for o in line], [o.held_out.mean() for o in line]
            [lines[label]] = axes.plot(levels, scores, **_style(n))
        axes.set(xlabel=("sigma", "p")[along], ylabel="PSNR (dB)", title=title)
    _legend(figure, lines)
    return figure


def gain_figure(outcomes: list[Outcome], reference: str) -> Figure:
    """Plot each method's PSNR less that of `reference`, image by image, at each noise level."""
    labels = list(dict.fromkeys(outcome.series.label for outcome in outcomes))
    gains = {}
    for noise, at_level in groupby(outcomes, lambda outcome: outcome.noise):
        psnr = pd.DataFrame({outcome.series.label: outcome.held_out for outcome in at_level})
        if reference in psnr and len(psnr.columns) > 1:
            paired = psnr.drop(columns=reference).sub(psnr[reference], axis="index")
            gains[noise] = paired.groupby(level=1).mean()
    if not gains:
        return empty_figure()
    levels, points = _spread(list(gains), MAX_LEVELS), {}
    figure = Figure(figsize=(10.5, 0.2 + 2.9 * len(levels)), layout="constrained")
    for axes, noise in zip(figure.subplots(len(levels), squeeze=False).flat, levels, strict=True):
        by_image = gains[noise].sort_values(str(gains[noise].mean().fillna(-np.inf).idxmax()))
        for label, gain in by_image.items():
            style = _style(labels.index(str(label)), linestyle="")
            [points[str(label)]] = axes.plot(gain.to_numpy(), **style)
        axes.axhline(0, color="0.3", lw=0.8, zorder=0)
        axes.grid(axis="x", color="0.92")
        places = _spread(range(len(by_image)), _MAX_IMAGES_NAMED)
        names = [_shortened(by_image.index[place]) for place in places]
        axes.set_xticks(
            places, names, rotation=90 * (len(names) > 7), fontsize=6 if len(names) > 30 else 8
        )
        axes.set(ylabel="Gain (dB)", title=noise.label, xlim=(-0.7, len(by_image) - 0.3))
    _legend(figure, points, f"Gain over {reference}")
    return figure


def empty_figure() -> Figure:
    """Stand in for a figure whose runs are not finished."""
    figure = Figure(figsize=(4.6, 1), layout="constrained")
    figure.suptitle("There is nothing to compare yet.")
    return figure


def _grid(count: int, *, legend: bool) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width, height = _PANEL_INCHES if count > 1 else (4.6, 3.4)
    figure = Figure(
        figsize=(width * columns + 1.8 * legend, height * rows + 0.2), layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def _legend(figure: Figure, artists: dict[str, Any], title: str = "") -> None:
    labels = [_wrapped(label) for label in artists]
    figure.legend(list(artists.values()), labels, loc="outside right center", title=_wrapped(title))


def _wrapped(label: str) -> str:
    return textwrap.fill(label, 30, max_lines=3)


def _style(index: int, **changes: Any) -> dict[str, Any]:
    marker = _MARKERS[(index + index // 8) % len(_MARKERS)]
    return {"color": f"C{index}", "marker": marker, "markersize": 4, **changes}


def _spread(items: Sequence[Any], most: int) -> list[Any]:
    return [
        items[n] for n in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    ]


def _plain(name: str, values: list[Any]) -> tuple[str, list[Any]]:
    if all(isinstance(value, Multiple) for value in values):
        return f"{name} (times the rule)", [value.times_rule for value in values]
    return name, values


def _set_axis(axes: Axes, name: str, values: list[Any]) -> np.ndarray:
    """Return where the values stand: at themselves if they are finite numbers, else in a row."""
    label, plain = _plain(name, values)
    if not all(type(value) in (int, float) and math.isfinite(value) for value in plain):
        _label_places(axes.xaxis, name, values)
        return np.arange(len(values))
    axes.set_xlabel(label)
    if max(plain) > 50 * min(plain) > 0:
        _use_log_scale(axes)
    elif len(plain) <= _MAX_TICKS and all(value % 1 == 0 for value in plain):
        axes.set_xticks(plain)
    else:
        axes.locator_params("x", nbins=5)
    return np.array(plain)


def _label_places(axis: Any, name: str, values: list[Any]) -> None:
    label, plain = _plain(name, values)
    places = range(0, len(values), math.ceil(len(values) / _MAX_TICKS))
    texts = [f"{x:.3g}" if isinstance(x, float) else _shortened(str(x)) for x in plain]
    crowded = axis.axis_name == "x" and sum(len(texts[n]) for n in places) > 28
    axis.set_ticks(places, [texts[n] for n in places], rotation=45 * crowded)
    axis.set_label_text(label)


def _shortened(text: str) -> str:
    return text if len(text) <= 15 else f"{text[:7]}\N{HORIZONTAL ELLIPSIS}{text[-7:]}"


def _use_log_scale(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
