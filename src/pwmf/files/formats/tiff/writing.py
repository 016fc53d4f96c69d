"""Writing TIFF, page by page, in the layout that the pages came in."""

from itertools import chain, islice
from pathlib import Path

import numpy as np
import tifffile
from tifffile import COMPRESSION, DATATYPE, FILETYPE, PHOTOMETRIC, PLANARCONFIG

from pwmf.files.formats.tiff.tags import NO_DATA, XMP, for_new_type
from pwmf.files.image_file import Colour, Extra, ImageFile, Page, Tag, TiffLayout

_BIGTIFF_FROM_BYTES = 2**32 - 2**27
_HEADER_BYTES = 1024


def write(path: Path, image_file: ImageFile) -> list[str]:
    pages = iter(image_file.pages)
    first, *second = islice(pages, 2)
    byteorder = _layout(first).byteorder
    if any(_bits(page) % 8 and page.samples.itemsize > 1 for page in image_file.outlines):
        byteorder = "="  # tifffile scrambles 12-bit samples in the other order.
    big = _largest_size(image_file, first) > _BIGTIFF_FROM_BYTES
    notes: dict[str, None] = {}
    with tifffile.TiffWriter(path, bigtiff=big, byteorder=byteorder, ome=False) as writer:
        is_unbroken = bool(second) and _can_follow(first, second[0])
        repeated = _layout(second[0]).tags if is_unbroken else None
        for number, page in enumerate(chain([first], second, pages)):
            layout = _layout(page)
            if number:
                is_unbroken &= _can_follow(first, page) and layout.tags == repeated
            once = [tag.code for tag in layout.tags if is_unbroken and tag not in (repeated or ())]
            if layout.dtype is not None and layout.dtype not in (bool, page.samples.dtype):
                layout, losses = for_new_type(layout)
                notes |= dict.fromkeys(losses)
            _write_page(writer, page, layout, once, follows=is_unbroken and number > 0)
            if page.mask is not None:
                _write_mask(writer, page.mask)
    return list(notes)


def _layout(page: Page) -> TiffLayout:
    return page.tiff or TiffLayout()


def _can_follow(first: Page, page: Page) -> bool:
    """Whether a page can share the first one's header, so that their values lie in one piece.

    Only then can an uncompressed stack be mapped into memory, and ImageJ relies on it.
    """

    def header(other: Page) -> tuple[object, ...]:
        table = _layout(other).lookup_table
        colours = None if table is None else table.tobytes()
        return (
            other.samples.shape,
            other.depth,
            other.colour,
            other.extras,
            other.resolution,
            other.nodata,
            colours,
        )

    own, shared = _layout(page), _layout(first)
    is_plain = not (own.is_compressed or shared.is_compressed or own.description)
    has_own_data = (
        page.mask is not None or first.mask is not None or page.xmp not in (None, first.xmp)
    )
    is_whole_bytes = _bits(page) == 8 * page.samples.itemsize
    is_alike = header(page) == header(first) and page.profile in (None, first.profile)
    return (
        is_plain
        and is_whole_bytes
        and is_alike
        and not has_own_data
        and all(tag in shared.tags for tag in own.tags)
    )


def _largest_size(image_file: ImageFile, first: Page) -> int:
    """Judge the size of the file before its pages are known, as if none could be compressed."""
    tags = sum(tag.length for tag in first.tiff.tags) if first.tiff else 0
    header = _HEADER_BYTES + tags + len(first.profile or b"") + len(first.xmp or b"")
    depth = first.samples.itemsize + (first.mask is not None) / 8
    sizes = (page.samples.size * max(page.samples.itemsize, depth) for page in image_file.outlines)
    return round(sum(sizes)) + header * len(image_file.outlines)


def _bits(page: Page) -> int:
    if page.samples.dtype.kind == "u" and page.maximum is not None:
        return page.maximum.bit_length()
    return page.samples.itemsize * 8


def _write_page(
    writer: tifffile.TiffWriter, page: Page, layout: TiffLayout, once: list[int], *, follows: bool
) -> None:
    """`once` has the codes of the tags that any pages which follow this one do not repeat."""
    samples, channels, bits = page.samples, page.samples.shape[2], _bits(page)
    planar = None
    if channels == 1:
        samples = samples[..., 0].astype(bool) if bits == 1 else samples[..., 0]
    elif layout.planar:
        samples, planar = np.moveaxis(samples, 2, 0), PLANARCONFIG.SEPARATE
    else:
        planar = PLANARCONFIG.CONTIG
    grey = PHOTOMETRIC.MINISWHITE if page.white_is_zero else PHOTOMETRIC.MINISBLACK
    if layout.lookup_table is not None:
        grey = PHOTOMETRIC.PALETTE
    photometric = {Colour.RGB: PHOTOMETRIC.RGB, Colour.CMYK: PHOTOMETRIC.SEPARATED}
    extras = (Extra.OTHER,) * (channels - 1) if page.colour is Colour.BANDS else page.extras
    packed = bits != samples.itemsize * 8 and samples.dtype != bool
    writer.write(
        samples,
        photometric=photometric.get(page.colour, grey),
        planarconfig=planar,
        extrasamples=[int(kind) for kind in extras],
        bitspersample=bits if packed else None,
        compression=COMPRESSION.ADOBE_DEFLATE if layout.is_compressed and not packed else None,
        contiguous=follows,
        colormap=layout.lookup_table,
        resolution=page.resolution[:2] if page.resolution else None,
        resolutionunit=int(page.resolution.unit) if page.resolution else None,
        iccprofile=page.profile,
        description=layout.description,
        extratags=[(*tag, tag.code in once) for tag in _tags(page, layout)],
        software=layout.software or "pwmf",
        metadata=None,
        maxworkers=1,
    )


def _tags(page: Page, layout: TiffLayout) -> list[Tag]:
    tags = list(layout.tags)
    if page.xmp:
        tags.append(Tag(XMP, DATATYPE.BYTE, len(page.xmp), page.xmp))
    if page.nodata is not None and all(tag.code != NO_DATA for tag in tags):
        tags.append(Tag(NO_DATA, DATATYPE.ASCII, 0, str(page.nodata)))
    return tags


def _write_mask(writer: tifffile.TiffWriter, mask: np.ndarray) -> None:
    writer.write(
        ~mask[..., 0],
        photometric=PHOTOMETRIC.MASK,
        subfiletype=FILETYPE.MASK,
        compression=COMPRESSION.ADOBE_DEFLATE,
        software=False,
        metadata=None,
        maxworkers=1,
    )
