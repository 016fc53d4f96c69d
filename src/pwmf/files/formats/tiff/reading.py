"""Reading TIFF page by page, so that no stack is taken for colour or cut to its first series."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, TiffFile, TiffPage

from pwmf.core.errors import InputError
from pwmf.files.conversion import upright
from pwmf.files.formats.tiff.tags import (
    bare_layout,
    check_colours,
    interpreted,
    is_false_colour,
    no_data_value,
    with_metadata,
    with_tags,
)
from pwmf.files.image_file import ImageFile, Page, Repeatable
from pwmf.files.limits import check_band_count, check_page_count
from pwmf.files.nodata import can_hold

# LERC compression keeps NaN as a mask beside the values, and tifffile reads only the values.


def restore_lerc_gaps(stored: np.ndarray, source: TiffPage) -> None:
    """Put NaN back into what tifffile read, in its shape of five axes."""
    floats = stored.dtype.kind == "f"
    segments = source.parent.filehandle.read_segments(source.dataoffsets, source.databytecounts)
    for data, index in segments:
        values, valid = imagecodecs.lerc_decode(data, masks=True) if data else (None, None)
        if values is None or valid is None:
            continue
        _, (channel, depth, top, left, _), (_, rows, columns, _) = source.decode(None, index)
        part = stored[channel, depth, top : top + rows, left : left + columns]
        inside = np.s_[: part.shape[0], : part.shape[1]]
        if valid.ndim == 3:  # Where channels differ in their gaps, libtiff stores them as planes.
            part[...] = np.moveaxis(values, 0, -1)[inside]
            valid = np.moveaxis(valid, 0, -1)
        part[~valid[inside]] = np.nan if floats else source.nodata
    if floats and stored.shape[-1] > 1 and source.nodata != np.finfo(stored.dtype).min:
        # Older encoders put this for a NaN in only some channels of a pixel.
        stored[stored == np.finfo(stored.dtype).min] = np.nan


# Reading.


NAME = "TIFF"
SIGNATURE = re.compile(rb"II[*+]\x00|MM\x00[*+]")
LOST_PAGES = re.compile("invalid page offset|corrupted tag list|invalid offset to first page")


@dataclass
class _Entry:
    """A full-size page, with the pages that belong to it."""

    source: TiffPage
    mask: TiffPage | None = None
    has_reduced_copies: bool = False


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with _open(path) as file:
        check_page_count(len(file.pages))
        for entry in _entries(file):
            source = entry.source
            check_band_count(source.samplesperpixel)
            planes = source.imagedepth * _planes_behind(file)
            yield from repeat((source.imagelength, source.imagewidth), planes)


def read(path: Path) -> ImageFile:
    def pages() -> Iterator[Page]:
        with _open(path) as file:
            for entry in _entries(file):
                yield from _pages(entry)

    return ImageFile.of(Repeatable(pages))


def page_axes(path: Path) -> list[tuple[str, tuple[int, ...]]]:
    """Give the letters and the lengths of the axes that count pages, for each stack in a file."""
    with _open(path) as file:
        # Without such metadata, tifffile takes pages that were appended for stacks of their own.
        if len(file.series) > 1 and not file.is_ome:
            return []
        stacks = []
        for series in file.series:
            own = [
                (axis, n)
                for axis, n in zip(series.axes, series.shape, strict=True)
                if axis not in "YXS"
            ]
            # A page can hold its channels itself.
            if series.keyframe.samplesperpixel > 1 and "S" not in series.axes:
                own = own[:-1]
            stacks.append(("".join(axis for axis, _ in own), tuple(n for _, n in own)))
        return stacks


def _open(path: Path) -> TiffFile:
    # With ScanImage's shortcut, tifffile would give frames that have no tags.
    return TiffFile(path, is_scanimage=False)


def _entries(file: TiffFile) -> Iterator[_Entry]:
    entry, reduced = None, False
    for source in (page.aspage() for page in file.pages):
        if source.is_dng:
            raise InputError("is a camera raw file; develop it first")
        if source.is_reduced:
            reduced = True
        elif _is_mask(source) and entry and entry.mask is None:
            entry.mask = source
        else:
            if entry:
                yield replace(entry, has_reduced_copies=reduced or entry.has_reduced_copies)
            inner = [inner_page.aspage() for inner_page in source.pages or ()]
            mask = next(
                (
                    inner_page
                    for inner_page in inner
                    if _is_mask(inner_page) and not inner_page.is_reduced
                ),
                None,
            )
            entry = _Entry(source, mask, len(inner) > (mask is not None))
    if entry:
        yield replace(entry, has_reduced_copies=reduced or entry.has_reduced_copies)
    elif reduced:
        if file.pages.first.subifds:
            raise InputError("is a camera raw file, or holds only a thumbnail as its main image")
        yield from (_Entry(page.aspage()) for page in file.pages)


def _is_mask(source: TiffPage) -> bool:
    return source.is_mask or source.photometric == PHOTOMETRIC.MASK


def _planes_behind(file: TiffFile) -> int:
    """ImageJ and MetaMorph can store a whole stack behind a single page's header."""
    if file.pages.is_multipage or not (file.is_imagej or file.is_stk or file.is_shaped):
        return 1
    planes = file.series[0].size // file.pages.first.size
    if planes < (file.imagej_metadata or {}).get("images", 1):
        raise ValueError("some of its pages are missing")
    return planes


def _pages(entry: _Entry) -> Iterator[Page]:
    source = entry.source
    check_colours(source)
    nodata, mask = no_data_value(source), _mask_of(entry)
    orientation = source.tags.valueof("Orientation")
    notes = ("thumbnails and reduced copies are left out",) * entry.has_reduced_copies
    for number, plane in enumerate(_planes(source, nodata)):
        page = with_metadata(interpreted(plane, source), source)
        if source.photometric == PHOTOMETRIC.PALETTE and not is_false_colour(source):
            page = _with_no_data_as_mask(page, plane, nodata, mask)
        else:
            page = replace(page, nodata=nodata, mask=mask)
        page = upright(replace(page, notes=(*page.notes, *notes)), orientation)
        if number == 0:
            yield with_tags(page, source, turned=orientation in range(2, 9))
        else:
            yield replace(page, tiff=bare_layout(source))


def _with_no_data_as_mask(
    page: Page, indices: np.ndarray, nodata: float | None, mask: np.ndarray | None
) -> Page:
    """With a palette, the no-data value is an index, which means nothing among the colours."""
    if nodata is not None:
        marked = indices[..., :1] == nodata
        mask = marked if mask is None else mask | marked
    return replace(page, mask=mask)


def _mask_of(entry: _Entry) -> np.ndarray | None:
    if entry.mask is None:
        return None
    if entry.mask.shaped != (1, 1, entry.source.imagelength, entry.source.imagewidth, 1):
        raise InputError("has a mask page of another size than its image, which is not supported")
    return next(_planes(entry.mask, None)) == 0


def _planes(source: TiffPage, nodata: float | None) -> Iterator[np.ndarray]:
    """Give each plane behind a header as (rows, columns, channels)."""
    for block in _blocks(source, nodata):
        # From (separate channels, depth, rows, columns, interleaved channels).
        planes = np.moveaxis(block.reshape(source.shaped), 0, -1)
        yield from planes.reshape(-1, source.imagelength, source.imagewidth, source.samplesperpixel)


def _blocks(source: TiffPage, nodata: float | None) -> Iterator[np.ndarray]:
    file = source.parent
    assert source.dtype is not None
    if source.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(source.compression, "name", source.compression)
        raise InputError(f"uses the compression {name}, which is not supported")
    ends = map(sum, zip(source.dataoffsets, source.databytecounts, strict=False))
    if max(ends) > file.filehandle.size:
        raise ValueError("the pixels end early")
    if nodata is not None and can_hold(source.dtype, nodata):
        source.nodata = nodata  # tifffile puts this in the tiles that a sparse file leaves out.
    count = _planes_behind(file)
    if count == 1:
        stored = source.asarray(squeeze=False, maxworkers=1)
        if source.compression == COMPRESSION.LERC:
            restore_lerc_gaps(stored, source)
        yield stored
    elif source.is_final:
        for number in range(count):
            file.filehandle.seek(source.dataoffsets[0] + number * source.nbytes)
            yield file.filehandle.read_array(file.byteorder + source.dtype.char, source.size)
    else:
        yield from file.series[0].asarray().reshape(count, -1)
