"""How methods compare: a score against the time, against the noise, and image by image."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pwmf.report.outcomes import MAX_LEVELS, Outcome, Outcomes, mean_of
from pwmf.report.sweep.panels import (
    empty_figure,
    grid,
    legend,
    set_axis,
    shortened,
    spread,
    style,
    use_log_scale,
    wrapped,
)
from pwmf.scores.score import Score

_MAX_IMAGES_NAMED = 70
_IMAGES_IN_AN_INCH = 8


def time_figure(found: Outcomes, score: Score) -> Figure:
    """Plot each setting's score against its time, in each condition."""
    means = {(it.condition, it.label): _settings_or_winner(it, score) for it in found.judged}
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
    for outcome in (it for it in found.judged if name in it.condition.noise.numbers):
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
                repr(x): x for it in groups[title] for x in [it.condition.noise.numbers[name]]
            }.values()
        )
        for label in _labels(groups[title]):
            own = [it for it in groups[title] if it.label == label]
            places = set_axis(axes, name, values, [it.condition.noise.numbers[name] for it in own])
            means, order = (
                np.array([mean_of(it.runs, score.name) for it in own]),
                np.argsort(places),
            )
            [lines[label]] = axes.plot(places[order], means[order], **style(labels.index(label)))
        axes.set(ylabel=score.axis_label, title=wrapped(title))
    legend(figure, lines)
    return figure


def levels_figure(found: Outcomes, score: Score) -> Figure:
    """Plot each method's score across noise levels that are no grid, for each set of images."""
    sets = list(dict.fromkeys(it.condition.image_set for it in found.judged))
    levels = spread(list(dict.fromkeys(it.condition.noise for it in found.judged)), MAX_LEVELS)
    labels, lines = _labels(found.judged), {}
    inches = (max(3.4, 0.8 + 0.85 * len(levels)), 3.2)
    figure, panels = grid(
        len(sets),
        has_legend=True,
        columns=min(len(sets), max(1, int(10.5 // inches[0]))),
        inches=inches,
    )
    for axes, name in zip(panels, sets, strict=True):
        of_set = [it for it in found.judged if it.condition.image_set == name]
        own_levels = [
            level for level in levels if any(it.condition.noise == level for it in of_set)
        ]
        for label in _labels(of_set):
            means = {
                it.condition.noise: mean_of(it.runs, score.name)
                for it in of_set
                if it.label == label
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
