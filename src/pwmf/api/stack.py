"""A user's stack of pages as frames, and their results as one stack again."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.frame import Frame
from pwmf.core.checks import check_array, check_integer
from pwmf.core.errors import InputError
from pwmf.core.streams import spread

SURVEYED_PAGES = 16
"""A series' noise and defects are measured on at most so many of its pages."""


@dataclass(frozen=True)
class Stack:
    """A checked stack. Its arrays have their pages first, and a single image is one page."""

    pages: np.ndarray
    page_axis: int | None
    channel_axis: int | None
    """Within a page."""
    mask: np.ndarray | None
    defects: np.ndarray | None
    threads: int

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        page_axis: int | None,
        channel_axis: int | None,
        mask: ArrayLike | None,
        defects: ArrayLike | None,
        threads: int,
    ) -> "Stack":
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

        def pages_first(whole: np.ndarray) -> np.ndarray:
            return whole[np.newaxis] if page_axis is None else np.moveaxis(whole, page_axis, 0)

        def for_each_page(name: str, given: ArrayLike | None) -> np.ndarray | None:
            if given is None:
                return None
            marks = check_array(given, name)
            if marks.shape == array.shape:
                return pages_first(marks)
            return np.broadcast_to(marks, (len(pages_first(array)), *marks.shape))

        marks = for_each_page("mask", mask), for_each_page("defects", defects)
        return cls(pages_first(array), page_axis, channel_axis, *marks, threads)

    def frames(self, numbers: Iterable[int] | None = None) -> Iterator[Frame]:
        for number in range(len(self.pages)) if numbers is None else numbers:
            mask, defects = (it if it is None else it[number] for it in (self.mask, self.defects))
            yield Frame.of(self.pages[number], self.channel_axis, mask, defects, self.threads)

    def survey(self) -> list[Frame]:
        return list(self.frames(spread(len(self.pages), SURVEYED_PAGES)))

    def gathered(self, pages: Iterable[np.ndarray]) -> np.ndarray:
        """Return one array for each page as one array in the user's layout."""
        if self.page_axis is None:
            [only] = pages
            return only
        shape = np.moveaxis(self.pages, 0, self.page_axis).shape
        for number, page in enumerate(pages):
            if not number:
                whole = np.empty(shape, page.dtype)
            np.moveaxis(whole, self.page_axis, 0)[number] = page
        return whole


def _axis(name: str, axis: int, dimensions: int) -> int:
    return check_integer(name, axis, -dimensions, dimensions - 1) % dimensions
