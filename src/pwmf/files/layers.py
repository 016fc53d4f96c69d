"""A page as the arrays that the library takes: the whole of it, or each of its bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pwmf.files.conversion import with_pixels
from pwmf.files.picture import Colour, Page


@dataclass(frozen=True)
class Layer:
    """A grey or colour image in the file's own type and units, with maps of the same shape."""

    values: np.ndarray
    mask: np.ndarray | None
    defects: np.ndarray | None
    stated_maximum: int | None

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.values.ndim == 3 else None

    @property
    def is_empty(self) -> bool:
        """Whether no value can be read."""
        unread = [marks for marks in (self.mask, self.defects) if marks is not None]
        return bool(unread) and bool(np.logical_or.reduce(unread).all())


def layer_count(page: Page, *, bands: bool = False) -> int:
    """Bands, unlike colours, need not share their edges or their noise."""
    page = _as_bands(page) if bands else page
    return page.pixels.shape[2] if page.colour is Colour.BANDS else 1


def split(page: Page, *, bands: bool = False) -> list[Layer]:
    """Give the layers in order. Alpha is in none, unless `bands` makes each channel a layer."""
    page = _as_bands(page) if bands else page
    count = layer_count(page)
    defects = page.defects
    if defects is not None and page.missing is not None:
        defects = defects & ~page.missing

    def parts(array: np.ndarray) -> list[np.ndarray]:
        pieces = np.split(np.broadcast_to(array, page.pixels.shape), count, axis=2)
        return [piece[..., 0] if piece.shape[2] == 1 else piece for piece in pieces]

    def marks(array: np.ndarray | None) -> list[np.ndarray | None]:
        if array is None:
            return [None] * count
        return [part if part.any() else None for part in parts(array)]

    layers = zip(parts(page.pixels), marks(page.missing), marks(defects), strict=True)
    return [Layer(*arrays, page.stated_maximum) for arrays in layers]


def merged(page: Page, arrays: Sequence[np.ndarray], *, bands: bool = False) -> Page:
    """Undo `split`, with new values for its layers."""
    changed = with_pixels(_as_bands(page) if bands else page, np.dstack(arrays))
    return replace(page, samples=changed.samples)


def _as_bands(page: Page) -> Page:
    return replace(page, colour=Colour.BANDS, extras=())
