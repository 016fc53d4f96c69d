"""What a user knows about an image's pixels: which are not data, and which are bad."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path

import numpy as np

from pwmf.core.errors import InputError, counted
from pwmf.files.image_file import ImageFile, Page
from pwmf.files.nodata import can_hold
from pwmf.files.reading import read_image_file


@dataclass(frozen=True)
class MarkFile:
    """An image whose non-zero values mark the pixels of another."""

    path: Path
    image_file: ImageFile

    @classmethod
    def read(cls, path: Path) -> "MarkFile":
        """Read a file, or one image of a FITS file if the name is like frame.fits[DQ]."""
        part = re.fullmatch(r"(.+)\[(.+)\]", path.name)
        if part and not path.exists():
            path = path.with_name(part[1])
            return cls(path, read_image_file(path, [part[2]]))
        return cls(path, read_image_file(path))

    def check_matches(self, image: ImageFile) -> None:
        own, pages = self.image_file.outlines, image.outlines
        if len(own) not in (1, len(pages)):
            raise InputError(
                f"has {counted(len(pages), 'page')}, but {self.path} has {len(own)};"
                " it needs one, or one for each"
            )
        for marks, page in zip(own * (len(pages) // len(own)), pages, strict=True):
            if marks.samples.shape[:2] != page.samples.shape[:2]:
                raise InputError(f"is {page.size}, but {self.path} is {marks.size}")

    def maps(self) -> Iterator[np.ndarray]:
        """Give the map for each page in turn."""
        if len(self.image_file.outlines) == 1:
            return repeat(self.image_file.first.pixels != 0)
        return (page.pixels != 0 for page in self.image_file.pages)


@dataclass(frozen=True)
class Marks:
    """The options --mask, --nodata and --defects."""

    mask: MarkFile | None = None
    nodata: float | None = None
    defects: MarkFile | None = None

    @classmethod
    def read(cls, mask: Path | None, nodata: float | None, defects: Path | None = None) -> "Marks":
        masks, bad = (MarkFile.read(path) if path else None for path in (mask, defects))
        return cls(masks, nodata, bad)

    @property
    def files(self) -> list[MarkFile]:
        return [file for file in (self.mask, self.defects) if file]

    def applied(self, image_file: ImageFile) -> ImageFile:
        """Put the marks on each page, refusing those that cannot be meant for the file."""
        for file in self.files:
            file.check_matches(image_file)
        if self.nodata is not None:
            types = {page.samples.dtype: page.depth for page in image_file.outlines}
            if not any(can_hold(dtype, self.nodata) for dtype in types):
                depths = " and ".join(types.values())
                raise InputError(f"has {depths} samples, which cannot be --nodata {self.nodata:g}")
        return image_file.changed(self._marked)

    def _marked(self, pages: Iterable[Page]) -> Iterator[Page]:
        masks, defects = (
            mark_file.maps() if mark_file else repeat(None)
            for mark_file in (self.mask, self.defects)
        )
        for page, mask, bad in zip(pages, masks, defects, strict=False):
            mask, bad = _for_channels(mask, page), _for_channels(bad, page)
            yield replace(page, given_nodata=self.nodata, given_mask=mask, defects=bad)


def _for_channels(marks: np.ndarray | None, page: Page) -> np.ndarray | None:
    """A map serves channel by channel only if it has just the channels that the page has."""
    if marks is None or marks.shape == page.samples.shape == page.pixels.shape:
        return marks
    return np.atleast_3d(marks.any(axis=2))
