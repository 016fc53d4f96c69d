"""Which pages of a file follow each other in time, depth or angle, and which differ in kind."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.api.stack import PagePlace
from pwmf.core.errors import InputError
from pwmf.files.formats import tiff
from pwmf.files.image_file import ImageFile, Page

_UNNAMED, _ORDERED = "QI", "TZAQI"
"""In tifffile's letters: axes without a meaning, and those along which pages are alike."""
_AXIS_NAMES = {"T": "time", "Z": "depth", "A": "angle"}
_NUMBER = re.compile(r"([-+]?[0-9]+(?:\.[0-9]+)*)")


def page_places(
    path: Path, image_file: ImageFile, along: str | None
) -> tuple[list[PagePlace], str | None]:
    """Return each page's place, and what the file calls the axis of its series.

    If the file says nothing of its axes, all pages are one series.
    """
    count = len(image_file.outlines)
    if image_file.fits:
        stacks = [("Q" * len(hdu.shape[:-2]), hdu.shape[:-2]) for hdu in image_file.fits.chosen]
    elif image_file.array_shape:
        shape = image_file.array_shape
        lengths = next(shape[:k] for k in range(len(shape)) if math.prod(shape[:k]) == count)
        stacks = [("Q" * len(lengths), lengths)]
    else:
        stacks = tiff.page_axes(path) if image_file.first.tiff else []
    if sum(math.prod(lengths) for _, lengths in stacks) != count:
        stacks = [("Q", (count,))]
    places, name = list[PagePlace](), along
    for number, (axes, lengths) in enumerate(stacks):
        axis = _series_axis(axes, lengths, along)
        places += _places(number, axes, lengths, axis)
        name = name or (None if axis is None else _AXIS_NAMES.get(axes[axis]))
    return places, name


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


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sort files by the numbers in their names: 2 before 10, 0.25 before 0.5, and -3 before 0.

    A hyphen that all the names have after a word only joins. A dot that counts, as in 1.9 and 1.10,
    is no decimal point.
    """
    pieces = {path: _NUMBER.split(path.name.lower()) for path in paths}
    numbers = defaultdict(list)
    for split in pieces.values():
        for place in range(1, len(split), 2):
            numbers[place].append((split[place - 1], split[place]))

    def joins(place: int) -> bool:
        return all(
            before[-1:].isalnum() or (place > 1 and not before) for before, _ in numbers[place]
        ) and all(number[0] == "-" for _, number in numbers[place])

    def counts(place: int) -> bool:
        fractions = [number.partition(".")[2] for _, number in numbers[place]]
        is_uneven = all(fractions) and len(set(map(len, fractions))) > 1
        is_decimal = any(digits[0] == "0" and len(digits) > 1 for digits in fractions if digits)
        is_counted = (
            is_uneven
            and not is_decimal
            and any(digits[-1] == "0" and len(digits) > 1 for digits in fractions)
        )
        return is_counted or any("." in digits for digits in fractions)

    readings = {place: (joins(place), counts(place)) for place in numbers}

    def value(place: int, number: str) -> list[Decimal]:
        is_joined, is_counted = readings[place]
        number = number.lstrip("-") if is_joined else number
        return list(map(Decimal, number.split(".") if is_counted else [number]))

    def key(path: Path) -> tuple[list[Any], str]:
        return [
            value(k, piece) if k % 2 else piece for k, piece in enumerate(pieces[path])
        ], path.name

    return sorted(pieces, key=key)


def _series_axis(axes: str, lengths: Sequence[int], along: str | None) -> int | None:
    """By default it is the innermost ordered axis, whose pages lie close in the file."""
    ordered = [k for k, axis in enumerate(axes) if axis in _ORDERED and lengths[k] > 1]
    if len(ordered) > 1 and any(axes[k] in _UNNAMED for k in ordered):
        raise InputError(
            f"has {' x '.join(map(str, lengths))} pages, and does not say along which axis they are"
            " a series; save each series by itself, or use page_axis in Python"
        )
    wanted = [k for k in ordered if not along or _AXIS_NAMES.get(axes[k], along) == along]
    if ordered and not wanted:
        has = " and ".join(_AXIS_NAMES[axes[k]] for k in ordered)
        raise InputError(f"has no series along {along}; its pages run along {has}")
    return wanted[-1] if wanted else None


def _places(
    number: int, axes: str, lengths: Sequence[int], series_axis: int | None
) -> Iterator[PagePlace]:
    for index in np.ndindex(*lengths):
        kind = [at for at, axis in zip(index, axes, strict=True) if axis not in _ORDERED]
        yield PagePlace(
            (number, *kind), tuple(at for k, at in enumerate(index) if k != series_axis)
        )
