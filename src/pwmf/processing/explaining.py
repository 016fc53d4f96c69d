"""The picture that shows why a filter gave one pixel of a file its value."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pwmf.api.explaining import Explanation, explain
from pwmf.core.disk import atomic_path
from pwmf.core.errors import InputError, error_context
from pwmf.files.marks import Marks
from pwmf.filters.registry import get_method
from pwmf.processing.outputs import Outputs
from pwmf.processing.reading import ReadOptions

_SUFFIXES = (".png", ".pdf", ".svg")
_PATCH_COLOUR, _WINDOW_COLOUR, _PIXEL_COLOUR = "#e69f00", "#56b4e9", "#d55e00"


def explain_file(
    source: Path, target: Path, place: tuple[int, int], method: str, *, force: bool, **given: Any
) -> list[str]:
    """Write the picture. Return the sentence that sums it up, and then any notes."""
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target}: the name must end in one of {' '.join(_SUFFIXES)}")
    Outputs([source], force=force).claim(target)
    reading = ReadOptions(Marks.read(None, None))
    image_file = reading.read(source)
    page = next(iter(image_file.pages))
    layer, *others = reading.layers(page)
    arguments = reading.arguments(layer)
    unread = [marks for name in ("mask", "defects") if (marks := arguments.pop(name)) is not None]
    noisy = np.ma.masked_array(layer.values, np.any(unread, axis=0))
    with error_context(source):
        why = explain(noisy, place, method=method, **arguments, **given)
    title = f"{get_method(method).label}, with sigma {why.sigma:.3g} and p {why.p:.3g}: "
    title += f"at row {place[0]}, column {place[1]}, {_change(why)}"
    with atomic_path(target) as path:
        explanation_figure(why, title).savefig(path, dpi=120, format=target.suffix[1:].lower())
    is_part = len(image_file.outlines) > 1 or others
    return [
        title,
        *why.notes,
        *["Only the file's first page or band is explained."] * bool(is_part),
    ]


def explanation_figure(why: Explanation, title: str) -> Figure:
    """Draw the noisy pixels above, and the weights below. Channels' weights are averaged."""
    figure = Figure(figsize=(9, 6.3), layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True)
    halves: Any = figure.subfigures(2)
    above, below = halves[0].subplots(1, 3), halves[1].subplots(1, 4)

    darkest, brightest = why.surroundings.min(), why.surroundings.max()
    pictures = {
        "The noisy surroundings": why.surroundings,
        "The pixel's patch": why.patch,
        "The search window": why.values,
    }
    for axes, (name, values) in zip(above, pictures.items(), strict=True):
        shares = (values - darkest) / ((brightest - darkest) or 1)
        is_rgb = shares.shape[2:] == (3,)
        _show(axes, name, shares if is_rgb else _mean_of_channels(shares), "gray", 1)
    for axes, square, colour in (
        (above[1], why.patch, _PATCH_COLOUR),
        (above[2], why.values, _WINDOW_COLOUR),
    ):
        _outline(above[0], len(why.surroundings), len(square), colour)
        _outline(axes, len(square), len(square), colour)

    factors = {
        "$w_S$: is it near?": why.spatial,
        "$w_I$: is it no impulse?": why.impulse,
        "$w_M$: is its patch alike?": why.similarity,
        "Their product: its share": why.weights,
    }
    for axes, (name, values) in zip(below, factors.items(), strict=True):
        plane = _mean_of_channels(values)
        image = _show(axes, name, plane, "viridis", plane.max() if values is why.weights else 1)
        axes.figure.colorbar(image, ax=axes, location="bottom", pad=0.04, aspect=14)
    return figure


def _change(why: Explanation) -> str:
    def written(values: np.ndarray) -> str:
        text = ", ".join(f"{value:.5g}" for value in np.atleast_1d(values))
        return f"({text})" if np.ndim(values) else text

    centre = len(why.values) // 2
    return f"{written(why.values[centre, centre])} becomes {written(why.result)}"


def _mean_of_channels(values: np.ndarray) -> np.ndarray:
    return np.atleast_3d(values).mean(axis=2)


def _show(axes: Axes, title: str, values: np.ndarray, colours: str, highest: float) -> Any:
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()
    image = axes.imshow(values, colours, vmin=0, vmax=highest, interpolation="nearest")
    _outline(axes, len(values), 1, _PIXEL_COLOUR)
    return image


def _outline(axes: Axes, whole: int, side: int, colour: str) -> None:
    corner = ((whole - side) / 2 - 0.5,) * 2
    axes.add_patch(Rectangle(corner, side, side, fill=False, color=colour, lw=2, clip_on=False))
