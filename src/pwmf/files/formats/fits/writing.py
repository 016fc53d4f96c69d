"""Writing FITS plane by plane. What was not read as pages is copied from the source unchanged."""

import gzip
import io
import math
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pwmf.files.formats.fits import tiles
from pwmf.files.formats.fits.header import BLOCK, Cards, listed
from pwmf.files.formats.fits.reading import (
    is_scaled,
    open_bytes,
    page_type,
    storage_for,
    stored_from,
)
from pwmf.files.image_file import FitsLayout, Hdu, ImageFile, Page, Storage
from pwmf.files.nodata import no_data_in

# The FITS checksum (appendix J of the standard). astropy's needs all the data in memory.


_ALL_ONES = 2**32 - 1
_PUNCTUATION = frozenset(b":;<=>?@[\\]^_`")


def ones_complement_sum(chunks: Iterable[bytes], total: int = 0) -> int:
    """Add 32-bit words, carrying round the end. Each chunk holds whole words."""
    for chunk in chunks:
        total += int(np.frombuffer(chunk, ">u4").sum(dtype=np.uint64))
    return total and (total - 1) % _ALL_ONES + 1


def sign(header: Cards, data_sum: int) -> None:
    """Make right those of DATASUM and CHECKSUM that the header has."""
    if "DATASUM" in header:
        header.update(DATASUM=str(data_sum))
    if "CHECKSUM" in header:
        header.update(CHECKSUM="0" * 16)
        header.update(CHECKSUM=_as_text(_ALL_ONES - ones_complement_sum([bytes(header)], data_sum)))


def _as_text(value: int) -> str:
    """Spread each byte over four letters or digits that add up to it."""
    columns = []
    for byte in value.to_bytes(4):
        codes = [ord("0") + byte // 4] * 4
        codes[0] += byte % 4
        for first in (0, 2):
            while _PUNCTUATION.intersection(codes[first : first + 2]):
                codes[first] += 1
                codes[first + 1] -= 1
        columns.append(codes)
    text = bytes(code for row in zip(*columns, strict=True) for code in row).decode()
    return text[-1] + text[:-1]


# Writing.


_STRUCTURE = r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|[PG]COUNT"
_SCALING = "BSCALE|BZERO|BLANK"
_CHUNK_BYTES = 128 * BLOCK


def write(path: Path, image_file: ImageFile) -> list[str]:
    zipped = path.suffix.lower() == ".gz"
    # A header is finished after its data, and gzip cannot go back.
    with tempfile.TemporaryFile(dir=path.parent) if zipped else path.open("w+b") as file:
        writer = _FitsWriter(file, image_file.history, tile_all=path.suffix.lower() == ".fz")
        pages = iter(image_file.pages)
        if image_file.fits:
            writer.copy(image_file.fits, pages)
        else:
            writer.create(image_file, pages)
        if next(pages, None):
            raise ValueError("there are more pages than were announced")
        if zipped:
            file.seek(0)
            with path.open("wb") as raw, gzip.GzipFile("", "wb", 6, raw) as packed:
                shutil.copyfileobj(file, packed)
    return list(writer.notes)


@dataclass
class _FitsWriter:
    file: BinaryIO
    history: str
    tile_all: bool

    def __post_init__(self) -> None:
        self.notes: dict[str, None] = {}

    def copy(self, layout: FitsLayout, pages: Iterator[Page]) -> None:
        """Write the source again, with `pages` in the place of its chosen images."""
        with open_bytes(layout.path) as source:
            for hdu in layout.hdus:
                source.seek(hdu.header_at)
                stored_header = source.read(hdu.data_at - hdu.header_at)
                if hdu in layout.chosen:
                    self._replace(hdu, Cards.parse(stored_header), pages, layout.keeps_scaling)
                    continue
                start, header = self.file.tell(), None
                if hdu.number == 0:
                    header = Cards.parse(stored_header)
                    header.add_history(f"{self.history}, on {listed(layout.chosen)}")
                self.file.write(stored_header if header is None else bytes(header))
                self.file.writelines(_chunks(source, hdu.end - hdu.data_at))
                self._finish(header, start)
            source.seek(layout.hdus[-1].end)
            shutil.copyfileobj(source, self.file)

    def create(self, image_file: ImageFile, pages: Iterator[Page]) -> None:
        """Write each run of like pages as one image or cube, with any channels as planes."""
        for _, run in groupby(image_file.outlines, lambda page: (page.samples.shape, page.depth)):
            count = len(list(run))
            first = next(pages)
            rows, columns, channels = first.samples.shape
            stack = (image_file.array_shape or ())[:-2] if channels == 1 else ()
            stack = stack if stack and math.prod(stack) == count else (count,) * (count > 1)
            shape = (*stack, *(channels,) * (channels > 1), rows, columns)
            if channels > 1:
                self.notes[f"FITS holds the {channels} channels as the planes of a cube"] = None
            storage = storage_for(first)
            header = _image_header(shape, storage, primary=self.file.tell() == 0)
            run_pages = chain([first], islice(pages, count - 1))
            self._image(header + _scaling_cards(storage), shape, storage, run_pages, tiled=False)

    def _replace(self, hdu: Hdu, header: Cards, pages: Iterator[Page], keep_scaling: bool) -> None:
        first, storage = next(pages), hdu.storage
        if first.samples.dtype != page_type(storage) or (is_scaled(storage) and not keep_scaling):
            storage = storage_for(first)
            header = header.without(_SCALING) + _scaling_cards(storage)
            header.update(BITPIX=storage.bitpix)
        elif storage.blank is not None and "BLANK" not in header:
            header.update(BLANK=storage.blank)  # A compressed image may state it as ZBLANK.
        if hdu.tiled and "ZSCALE" in bytes(header).decode("latin-1"):
            self.notes["the floats are compressed without loss, so the file is larger"] = None
        own_pages = chain([first], islice(pages, math.prod(hdu.shape[:-2]) - 1))
        self._image(header, hdu.shape, storage, own_pages, tiled=hdu.tiled)

    def _image(
        self,
        header: Cards,
        shape: tuple[int, ...],
        storage: Storage,
        pages: Iterable[Page],
        *,
        tiled: bool,
    ) -> None:
        if tiled or self.tile_all:
            header = self._as_tiled(header, shape, storage)
        header.add_history(self.history)
        start = self.file.tell()
        self.file.write(bytes(header))
        planes = (plane for page in pages for plane in self._planes(page, storage))
        if tiled or self.tile_all:
            header.update(PCOUNT=tiles.write_tiles(self.file, planes, shape, storage))
        else:
            self.file.writelines(plane.tobytes() for plane in planes)
        self._finish(header, start)

    def _as_tiled(self, header: Cards, shape: tuple[int, ...], storage: Storage) -> Cards:
        """A compressed image is a table, which cannot be the first HDU."""
        primary = "SIMPLE" in header or "ZSIMPLE" in header
        structure = tiles.tiled_header(shape, storage, primary=primary)
        if "SIMPLE" in header:
            self.file.write(bytes(_image_header((), Storage(), primary=True)))
        return structure + header.without(f"{_STRUCTURE}|EXTEND|{tiles.KEYWORDS}")

    def _planes(self, page: Page, storage: Storage) -> Iterator[np.ndarray]:
        values = page.samples
        if page.maximum is None and page.nodata is not None and np.isfinite(page.nodata):
            values = np.where(no_data_in(values, [page.nodata]), np.nan, values)
            self.notes[f"FITS marks no data in floats as NaN, which replaces {page.nodata:g}"] = (
                None
            )
        return (
            stored_from(plane, storage, page.given_nodata) for plane in np.moveaxis(values, 2, 0)
        )

    def _finish(self, changed_header: Cards | None, start: int) -> None:
        """Pad the HDU that began at `start`, and write its header again with the right sums."""
        self.file.write(bytes(-self.file.tell() % BLOCK))
        if changed_header is None:
            return
        end = self.file.tell()
        if "CHECKSUM" in changed_header or "DATASUM" in changed_header:
            data_at = self.file.seek(start + len(bytes(changed_header)))
            sign(changed_header, ones_complement_sum(_chunks(self.file, end - data_at)))
        self.file.seek(start)
        self.file.write(bytes(changed_header))
        self.file.seek(end)


def _image_header(shape: tuple[int, ...], storage: Storage, *, primary: bool) -> Cards:
    axes = {f"NAXIS{axis}": length for axis, length in enumerate(reversed(shape), start=1)}
    sizes = Cards.of(BITPIX=storage.bitpix, NAXIS=len(shape), **axes)
    if primary:
        return Cards.of(SIMPLE=True) + sizes + Cards.of(EXTEND=True)
    return Cards.of(XTENSION="IMAGE") + sizes + Cards.of(PCOUNT=0, GCOUNT=1)


def _scaling_cards(storage: Storage) -> Cards:
    cards = Cards.of(BSCALE=storage.scale, BZERO=storage.zero) if storage.zero else Cards()
    return cards if storage.blank is None else cards + Cards.of(BLANK=storage.blank)


def _chunks(file: BinaryIO | io.BufferedIOBase, length: int) -> Iterator[bytes]:
    for done in range(0, length, _CHUNK_BYTES):
        yield file.read(min(_CHUNK_BYTES, length - done))
