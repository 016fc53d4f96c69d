"""Which pages of a file follow each other in time, depth or angle, and which differ in kind."""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmf.core.errors import InputError
from pwmf.files.formats import tiff
from pwmf.files.picture import Page, Picture

_UNNAMED, _ORDERED = "QI", "TZAQI"
"""In tifffile's letters: axes without a meaning, and those along which pages are alike."""


class PagePlace(NamedTuple):
    """Pages of one kind share their noise. Those of one series are also each other's neighbours."""

    kind: Hashable = ()
    series: Hashable = ()


def page_places(path: Path, picture: Picture) -> list[PagePlace]:
    """Return each page's place, by the file's own word. Without any, all pages are one series."""
    count = len(picture.outlines)
    if picture.fits:
        stacks = [("Q" * len(hdu.shape[:-2]), hdu.shape[:-2]) for hdu in picture.fits.chosen]
    elif picture.array_shape:
        shape = picture.array_shape
        lengths = next(shape[:k] for k in range(len(shape)) if math.prod(shape[:k]) == count)
        stacks = [("Q" * len(lengths), lengths)]
    else:
        stacks = tiff.page_axes(path) if picture.first.tiff else []
    if sum(math.prod(lengths) for _, lengths in stacks) != count:
        stacks = [("Q", (count,))]
    return [place for number, stack in enumerate(stacks) for place in _places(number, *stack)]


def check_alike(pages: Sequence[Page], places: Sequence[PagePlace], names: Sequence[str]) -> None:
    """Refuse pages of one kind that differ in size, in their channels or in their samples' type."""
    firsts: dict[Hashable, tuple[str, str]] = {}
    for page, place, name in zip(pages, places, names, strict=True):
        channels = f"{page.colour}{f' and {len(page.extras)} more' if page.extras else ''}"
        if page.samples.shape[2] > 1:
            channels += f" ({page.samples.shape[2]} channels)"
        shape = f"{page.size} {page.depth} {channels}"
        first, first_shape = firsts.setdefault(place.kind, (name, shape))
        if shape != first_shape:
            raise InputError(
                f"{name} is {shape}, and {first} is {first_shape};"
                " the pages of a series must be alike"
            )


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A key that puts frame2 before frame10."""
    parts = re.split(r"([0-9]+)", path.name.lower())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], path.name


def _places(number: int, axes: str, lengths: Sequence[int]) -> Iterator[PagePlace]:
    """A series runs along the innermost ordered axis, so that its pages lie close in the file."""
    ordered = [k for k, axis in enumerate(axes) if axis in _ORDERED and lengths[k] > 1]
    if len(ordered) > 1 and any(axes[k] in _UNNAMED for k in ordered):
        raise InputError(
            f"has {' x '.join(map(str, lengths))} pages, and does not say along which axis they are"
            " a series; save each series by itself, or use page_axis in Python"
        )
    for index in np.ndindex(*lengths):
        kind = [at for k, at in enumerate(index) if k not in ordered]
        yield PagePlace((number, *kind), tuple(index[k] for k in ordered[:-1]))
