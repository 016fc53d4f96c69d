"""How one method's scores depend on its parameters: curves, heat maps and a search's trials."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from pwmf.report.outcomes import MAX_LEVELS, Tuning
from pwmf.report.sweep.panels import grid, label_places, legend, set_axis, spread, style, wrapped
from pwmf.scores.score import Score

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
            places = set_axis(axes, name, values, [tuning.settings[it][name] for it in means.index])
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
