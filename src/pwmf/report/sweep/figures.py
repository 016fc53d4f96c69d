"""A sweep's plots: how methods compare, and how a method's scores depend on its parameters.

Snakemake's own process lists these figures, and must not wait for matplotlib. So that is imported
only where a figure is made.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pwmf.filters.parameters import Multiple
from pwmf.report.outcomes import Outcome, Outcomes, Tuning, mean_of
from pwmf.scores.score import Score
from pwmf.study.spec.model import MAX_LEVELS
from pwmf.study.spec.values import as_number, interval_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# What a sweep's figures share: a grid of panels, legends and axes.


_PANEL_INCHES = (3.4, 2.8)
_LEGEND_INCHES = 2.0
_MAX_TICKS = 8
_MARKERS = "osD^vP*X"


def grid(
    count: int,
    *,
    has_legend: bool,
    columns: int | None = None,
    inches: tuple[float, float] = _PANEL_INCHES,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels. Each is a subfigure, so that the page can rearrange them."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    columns = columns or (2 if count == 4 else min(count, 3))
    rows = math.ceil(count / columns)
    widths = [inches[0]] * columns + ([_LEGEND_INCHES] if has_legend else [])
    figure = Figure(
        figsize=(sum(widths), inches[1] * rows), layout=ConstrainedLayoutEngine(h_pad=0.08)
    )
    cells = figure.add_gridspec(rows, len(widths), width_ratios=widths, wspace=0, hspace=0)
    panels = [figure.add_subfigure(cells[divmod(n, columns)]).add_subplot() for n in range(count)]
    if has_legend:
        figure.add_subfigure(cells[:, -1])
    return figure, panels


def legend(figure: Figure, artists: dict[str, Any], title: str = "") -> None:
    """Fill the room that `grid` has left for it."""
    labels = [wrapped(label, 26) for label in artists]
    is_crowded = sum(label.count("\n") + 1 for label in labels) > 5 * figure.get_figheight()
    size = "xx-small" if is_crowded else None
    options: dict[str, Any] = {"loc": "center left", "title": wrapped(title, 26), "fontsize": size}
    figure.subfigs[-1].legend(list(artists.values()), labels, **options)


def empty_figure() -> Figure:
    """Stand in for a figure whose runs are not finished."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 1), layout="constrained")
    figure.suptitle("There is nothing to compare yet.")
    return figure


def wrapped(label: str, width: int = 42, lines: int = 4) -> str:
    return textwrap.fill(label, width, max_lines=lines)


def style(index: int, **changes: Any) -> dict[str, Any]:
    marker = _MARKERS[(index + index // 8) % len(_MARKERS)]
    return {"color": f"C{index}", "marker": marker, "markersize": 4, **changes}


def spread(items: Sequence[Any], most: int) -> list[Any]:
    """Return at most so many items, evenly spaced."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[n] for n in places]


def set_axis(axes: Axes, name: str, values: list[Any], used: list[Any]) -> np.ndarray:
    """Label a parameter's axis, and return where some of its values stand on it.

    Finite numbers stand at themselves, and any others in a row.
    """
    if interval := interval_of(values):
        axes.set_xlabel(f"{name} (times the default)" if interval.is_multiple else name)
        axes.update_datalim([(interval.low, 0), (interval.high, 0)], updatey=False)
        if interval.log:
            use_log_scale(axes, interval.high / interval.low)
        return np.array(list(map(as_number, used)))
    label, plain = _plain(name, values)
    if not all(type(value) in (int, float) and math.isfinite(value) for value in plain):
        label_places(axes.xaxis, name, values)
        places = {repr(value): place for place, value in enumerate(values)}
        return np.array([places[repr(value)] for value in used])
    axes.set_xlabel(label)
    if max(plain) > 50 * min(plain) > 0:
        use_log_scale(axes, max(plain) / min(plain))
    elif len(plain) <= _MAX_TICKS and all(value % 1 == 0 for value in plain):
        axes.set_xticks(plain)
    else:
        axes.locator_params("x", nbins=5)
    return np.array(list(map(as_number, used)))


def label_places(axis: Any, name: str, values: list[Any]) -> None:
    label, plain = _plain(name, values)
    places = range(0, len(values), math.ceil(len(values) / _MAX_TICKS))
    texts = [f"{x:.3g}" if isinstance(x, float) else shortened(str(x)) for x in plain]
    is_crowded = axis.axis_name == "x" and sum(len(texts[n]) for n in places) > 28
    axis.set_ticks(places, [texts[n] for n in places], rotation=45 if is_crowded else 0)
    axis.set_label_text(label)


def shortened(text: str) -> str:
    return text if len(text) <= 15 else f"{text[:7]}\N{HORIZONTAL ELLIPSIS}{text[-7:]}"


def use_log_scale(axes: Axes, ratio: float) -> None:
    """`ratio` is that of the largest value to the smallest, and decides how many ticks fit."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set_xscale("log")
    subs = (1, 2, 3, 5) if ratio < 20 else (1, 3) if ratio < 2000 else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=subs))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _plain(name: str, values: list[Any]) -> tuple[str, list[Any]]:
    if all(isinstance(value, Multiple) for value in values):
        return f"{name} (times the default)", list(map(as_number, values))
    return name, values


# How methods compare: a score against the time, against the noise, and image by image.


_MAX_IMAGES_NAMED = 70
_IMAGES_IN_AN_INCH = 8


def time_figure(found: Outcomes, score: Score) -> Figure:
    """Plot each setting's score against its time, in each condition."""
    means = {
        (outcome.condition, outcome.label): _settings_or_winner(outcome, score)
        for outcome in found.judged
    }
    conditions = spread(list(dict.fromkeys(condition for condition, _ in means)), MAX_LEVELS)
    labels, points = _labels(found.judged), {}
    figure, panels = grid(len(conditions), has_legend=True)
    for axes, condition in zip(panels, conditions, strict=True):
        for label in (label for label in labels if (condition, label) in means):
            own, look = (
                means[condition, label],
                style(labels.index(label), linestyle="", alpha=0.75),
            )
            [points[label]] = axes.plot(
                1000 * own["seconds"], own[score.name], rasterized=len(own) > 1000, **look
            )
        axes.set(xlabel="Mean time (ms)", ylabel=score.axis_label, title=wrapped(condition.title))
        axes.locator_params("x", nbins=5)
        if axes.dataLim.x1 > 10 * axes.dataLim.x0 > 0:
            use_log_scale(axes, axes.dataLim.x1 / axes.dataLim.x0)
    legend(figure, points)
    return figure


def noise_figure(found: Outcomes, score: Score, name: str) -> Figure:
    """Plot each method's score against one number of the noise, such as sigma."""
    groups: dict[str, list[Outcome]] = {}
    for outcome in (outcome for outcome in found.judged if name in outcome.condition.noise.numbers):
        noise = outcome.condition.noise
        start = outcome.condition.title.removesuffix(noise.label)
        groups.setdefault(start + noise.label_without(name), []).append(outcome)
    if not groups:
        return empty_figure()
    titles, labels, lines = spread(list(groups), MAX_LEVELS), _labels(found.judged), {}
    figure, panels = grid(len(titles), has_legend=True)
    for axes, title in zip(panels, titles, strict=True):
        values = list(
            {
                repr(x): x
                for outcome in groups[title]
                for x in [outcome.condition.noise.numbers[name]]
            }.values()
        )
        for label in _labels(groups[title]):
            own = [outcome for outcome in groups[title] if outcome.label == label]
            places = set_axis(
                axes, name, values, [outcome.condition.noise.numbers[name] for outcome in own]
            )
            means, order = (
                np.array([mean_of(outcome.runs, score.name) for outcome in own]),
                np.argsort(places),
            )
            [lines[label]] = axes.plot(places[order], means[order], **style(labels.index(label)))
        axes.set(ylabel=score.axis_label, title=wrapped(title))
    legend(figure, lines)
    return figure


def levels_figure(found: Outcomes, score: Score) -> Figure:
    """Plot each method's score across noise levels that are no grid, for each set of images."""
    sets = list(dict.fromkeys(outcome.condition.image_set for outcome in found.judged))
    levels = spread(
        list(dict.fromkeys(outcome.condition.noise for outcome in found.judged)), MAX_LEVELS
    )
    labels, lines = _labels(found.judged), {}
    inches = (max(3.4, 0.8 + 0.85 * len(levels)), 3.2)
    figure, panels = grid(
        len(sets),
        has_legend=True,
        columns=min(len(sets), max(1, int(10.5 // inches[0]))),
        inches=inches,
    )
    for axes, name in zip(panels, sets, strict=True):
        of_set = [outcome for outcome in found.judged if outcome.condition.image_set == name]
        own_levels = [
            level for level in levels if any(outcome.condition.noise == level for outcome in of_set)
        ]
        for label in _labels(of_set):
            means = {
                outcome.condition.noise: mean_of(outcome.runs, score.name)
                for outcome in of_set
                if outcome.label == label
            }
            line = [means.get(level, np.nan) for level in own_levels]
            [lines[label]] = axes.plot(line, **style(labels.index(label)))
        ticks = ["\n".join(map(shortened, level.words)) for level in own_levels]
        axes.set_xticks(range(len(ticks)), ticks, fontsize=8)
        axes.set(ylabel=score.axis_label, title=wrapped(name) if len(sets) > 1 else "")
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    legend(figure, lines)
    return figure


def gain_figure(found: Outcomes, score: Score, reference: str) -> Figure:
    """Plot each method's score minus that of `reference`, image by image, in each condition."""
    labels, gains, points = _labels(found.judged), {}, {}
    for contest in found.contests():
        scores = pd.DataFrame({outcome.label: outcome.runs[score.name] for outcome in contest})
        if reference in scores and len(scores.columns) > 1:
            paired = scores.drop(columns=reference).sub(scores[reference], axis="index")
            gains[contest[0].condition] = paired.groupby(level="image").mean()
    if not gains:
        return empty_figure()
    conditions = spread(list(gains), MAX_LEVELS)
    width = float(np.clip(max(map(len, gains.values())) / _IMAGES_IN_AN_INCH + 1, 3.4, 9))
    columns = min(len(conditions), max(1, int(10.5 // width)))
    figure, panels = grid(len(conditions), has_legend=True, columns=columns, inches=(width, 2.9))
    for axes, condition in zip(panels, conditions, strict=True):
        leader = (score.sign * gains[condition].mean()).fillna(-np.inf).idxmax()
        by_image = gains[condition].sort_values(str(leader))
        for label, gain in by_image.items():
            look = style(labels.index(str(label)), linestyle="")
            [points[str(label)]] = axes.plot(gain.to_numpy(), **look)
        axes.axhline(0, color="0.3", lw=0.8, zorder=0)
        axes.grid(axis="x", color="0.92")
        places = spread(range(len(by_image)), _MAX_IMAGES_NAMED)
        names = [shortened(by_image.index[place]) for place in places]
        is_crowded = len(names) * max(map(len, names)) > 11 * width
        axes.set_xticks(
            places, names, rotation=90 if is_crowded else 0, fontsize=6 if len(names) > 15 else 8
        )
        axes.set(title=wrapped(condition.title), xlim=(-0.7, len(by_image) - 0.3))
        axes.set_ylabel(f"Difference in\n{score.axis_label}")
    legend(figure, points, f"Compared with {reference}")
    return figure


def _labels(outcomes: Iterable[Outcome]) -> list[str]:
    return list(dict.fromkeys(outcome.label for outcome in outcomes))


def _settings_or_winner(outcome: Outcome, score: Score) -> pd.DataFrame:
    """Return the means of the settings that ran on the outcome's own images."""
    if outcome.tuning.condition == outcome.condition:
        return outcome.tuning.means
    runs = outcome.runs
    return pd.DataFrame(
        {"seconds": [mean_of(runs, "seconds")], score.name: [mean_of(runs, score.name)]}
    )


# How one method's scores depend on its parameters: curves, heat maps and a search's trials.


_MOST_MARKERS = 30


def curves_figure(tunings: list[Tuning], scores: list[Score]) -> Figure:
    """Plot a grid's scores along each axis, with the other parameters at their best."""
    method, lines = tunings[0].method, {}
    is_relative = all(tuning.defaults is not None for tuning in tunings)
    columns = _columns(len(method.axes))
    figure, panels = grid(len(scores) * len(method.axes), has_legend=True, columns=columns)
    for axes, (score, (name, values)) in zip(
        panels, product(scores, method.axes.items()), strict=True
    ):
        places = set_axis(axes, name, values, values)
        order = np.argsort(places)
        for n, tuning in enumerate(spread(tunings, MAX_LEVELS)):
            curve = tuning.through_best(score, name) - (
                tuning.defaults[score.name] if is_relative and tuning.defaults else 0
            )
            look = style(n, marker="") if len(values) > _MOST_MARKERS else style(n)
            [lines[tuning.condition.title]] = axes.plot(places[order], curve[order], **look)
        if is_relative:
            axes.axhline(0, color="0.5", lw=0.8, zorder=0)
        axes.set_ylabel(
            f"{score.axis_label}\nminus the defaults'" if is_relative else score.axis_label
        )
    legend(figure, lines, method.label)
    return figure


def heat_map_figure(tunings: list[Tuning], first: str, second: str) -> Figure:
    """Map a grid's objective over two axes in each condition, and mark the best."""
    shown, method, score = spread(tunings, MAX_LEVELS), tunings[0].method, tunings[0].objective
    figure, panels = grid(len(shown), has_legend=False)
    colours = "viridis" if score.sign > 0 else "viridis_r"
    for axes, tuning in zip(panels, shown, strict=True):
        means = tuning.through_best(score, first, second).T
        picture = axes.imshow(
            means, colours, origin="lower", aspect="auto", interpolation="nearest"
        )
        row, column = np.unravel_index(np.nanargmax(score.sign * means), means.shape)
        axes.plot(column, row, "*", color="black", markersize=9)
        label_places(axes.xaxis, first, method.axes[first])
        label_places(axes.yaxis, second, method.axes[second])
        axes.set_title(wrapped(f"{method.label}, {tuning.condition.title}"))
        axes.figure.colorbar(picture, label=score.axis_label)
    return figure


def progress_figure(tunings: list[Tuning]) -> Figure:
    """Plot a search's best score so far against the number of trials, in each condition."""
    shown, score, artists = spread(tunings, MAX_LEVELS), tunings[0].objective, {}
    figure, panels = grid(len(shown), has_legend=True)
    for axes, tuning in zip(panels, shown, strict=True):
        scores = tuning.means[score.name].reindex(tuning.trials).to_numpy()
        numbers, best = (
            np.arange(len(scores)) + 1,
            score.sign * np.fmax.accumulate(score.sign * scores),
        )
        [artists["each trial"]] = axes.plot(numbers, scores, ".", color="0.6")
        [artists["the best so far"]] = axes.step(numbers, best, where="post", color="C0")
        if tuning.defaults is not None:
            artists["the defaults"] = axes.axhline(
                tuning.defaults[score.name], color="C1", ls="--", lw=1
            )
        axes.set(xlabel="Trials", ylabel=score.axis_label, title=wrapped(tuning.condition.title))
        axes.locator_params("x", integer=True)
    legend(figure, artists, tunings[0].method.label)
    return figure


def trials_figure(tunings: list[Tuning], scores: list[Score]) -> Figure:
    """Plot the scores of a search's trials against each parameter, and mark the best."""
    method, points = tunings[0].method, {}
    columns = _columns(len(method.axes))
    figure, panels = grid(len(scores) * len(method.axes), has_legend=True, columns=columns)
    for axes, (score, (name, values)) in zip(
        panels, product(scores, method.axes.items()), strict=True
    ):
        for n, tuning in enumerate(spread(tunings, MAX_LEVELS)):
            means = tuning.means[score.name]
            places = set_axis(
                axes, name, values, [tuning.settings[number][name] for number in means.index]
            )
            look = style(n, linestyle="", markersize=3, alpha=0.6)
            [points[tuning.condition.title]] = axes.plot(places, means.to_numpy(), **look)
            best = means.index.get_loc(tuning.best)
            star = style(n, marker="*", markersize=11, markeredgecolor="black", zorder=3)
            axes.plot(places[best], means[tuning.best], **star)
        axes.set_ylabel(score.axis_label)
    legend(figure, points, method.label)
    return figure


def _columns(parameters: int) -> int | None:
    """Each score then starts a new row."""
    return {2: 2, 3: 3, 4: 2}.get(parameters)
