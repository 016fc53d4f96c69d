"""What a sweep's figures share: a grid of panels, legends and axes."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pwmf.filters.parameters import Multiple
from pwmf.study.spec.values import as_number, interval_of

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
        axes.set_xlabel(f"{name} (times the rule)" if interval.is_multiple else name)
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
    axes.set_xscale("log")
    subs = (1, 2, 3, 5) if ratio < 20 else (1, 3) if ratio < 2000 else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=subs))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _plain(name: str, values: list[Any]) -> tuple[str, list[Any]]:
    if all(isinstance(value, Multiple) for value in values):
        return f"{name} (times the rule)", list(map(as_number, values))
    return name, values
