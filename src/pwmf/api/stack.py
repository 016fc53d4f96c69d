"""The pages of an array or of files, in the one form that `stack_running.py` takes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.frame import Frame
from pwmf.core.checks import check_array, check_integer
from pwmf.core.errors import InputError
from pwmf.core.streams import spread

SURVEYED_PAGES = 16
"""A series' noise and defects are measured on at most so many of its pages."""


@dataclass(frozen=True)
class Layer:
    """A grey or colour image in its own type and units: a page, or one band of a page."""

    values: np.ndarray
    channel_axis: int | None
    mask: np.ndarray | None
    defects: np.ndarray | None
    stated_maximum: int | None = None
    """The value of white, if its file says."""
    is_empty: bool = False
    """Whether it is to be passed by, as its file has no value there that can be read."""

    def frame(self, threads: int) -> Frame:
        return Frame.of(self.values, self.channel_axis, self.mask, self.defects, threads)


class PagePlace(NamedTuple):
    """Pages of one kind share their noise. Those of one series are also each other's neighbours."""

    kind: Hashable = ()
    series: Hashable = ()


@dataclass(frozen=True)
class Stack:
    """Layers that can be gone through again and again, with the place of each."""

    layers: Iterable[Layer]
    places: Sequence[PagePlace]

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        page_axis: int | None,
        channel_axis: int | None,
        mask: ArrayLike | None,
        defects: ArrayLike | None,
    ) -> "Stack":
        """Check an array, whose pages are one series. A single image is one page."""
        array = np.asanyarray(image) if np.ma.isMaskedArray(image) else check_array(image)
        if page_axis is not None:
            dimensions = 3 if channel_axis is None else 4
            if array.ndim != dimensions:
                kind = "grey" if channel_axis is None else "colour"
                raise InputError(
                    f"a stack of {kind} pages has {dimensions} dimensions, not shape {array.shape}"
                )
            page_axis = _axis("page_axis", page_axis, dimensions)
            if channel_axis is not None:
                if (channel_axis := _axis("channel_axis", channel_axis, dimensions)) == page_axis:
                    raise InputError("page_axis and channel_axis must differ")
                channel_axis -= channel_axis > page_axis

        def pages_of(whole: np.ndarray) -> list[np.ndarray]:
            return [whole] if page_axis is None else list(np.moveaxis(whole, page_axis, 0))

        def for_each_page(name: str, given: ArrayLike | None) -> Sequence[np.ndarray | None]:
            marks = None if given is None else check_array(given, name)
            if marks is not None and marks.shape == array.shape:
                return pages_of(marks)
            return [marks] * len(pages)

        pages = pages_of(array)
        marks = for_each_page("mask", mask), for_each_page("defects", defects)
        layers = [
            Layer(page, channel_axis, masked, bad)
            for page, masked, bad in zip(pages, *marks, strict=True)
        ]
        return cls(layers, [PagePlace()] * len(pages))

    def surveys(self, threads: int) -> Iterator[tuple[Hashable, list[Frame]]]:
        """Yield a few frames of each kind, as soon as they have been read.

        Blank ones, such as those of a closed shutter, are left out unless there are no others.
        """
        numbers = defaultdict(list)
        for number, place in enumerate(self.places):
            numbers[place.kind].append(number)
        wanted = {own[k] for own in numbers.values() for k in spread(len(own), SURVEYED_PAGES)}
        frames = defaultdict(list)
        for number, (place, layer) in enumerate(zip(self.places, self.layers, strict=True)):
            if number in wanted and not layer.is_empty:
                frames[place.kind].append(layer.frame(threads))
            if number == numbers[place.kind][-1]:
                read = frames.pop(place.kind, [])
                yield (
                    place.kind,
                    [frame for frame in read if frame.extent[0] < frame.extent[1]] or read,
                )

    def survey(self, threads: int) -> list[Frame]:
        """Return the frames of the first kind, which is the only one of an array."""
        return next(self.surveys(threads))[1]


def gathered(pages: Iterable[np.ndarray], count: int, page_axis: int | None) -> np.ndarray:
    """Return one array for each page as one array in the user's layout."""
    if page_axis is None:
        [only] = pages
        return only
    for number, page in enumerate(pages):
        if not number:
            shape = list(page.shape)
            shape.insert(page_axis % (page.ndim + 1), count)
            whole = np.empty(shape, page.dtype)
        np.moveaxis(whole, page_axis, 0)[number] = page
    return whole


def _axis(name: str, axis: int, dimensions: int) -> int:
    return check_integer(name, axis, -dimensions, dimensions - 1) % dimensions
