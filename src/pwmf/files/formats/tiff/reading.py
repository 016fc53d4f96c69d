"""Reading TIFF page by page, so that no stack is taken for colour or cut to its first series."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, DATATYPE, PHOTOMETRIC, PLANARCONFIG, TiffFile, TiffPage

from pwmf.core.errors import InputError
from pwmf.files.formats import palette
from pwmf.files.orientation import upright
from pwmf.files.picture import (
    Colour,
    Extra,
    Page,
    Picture,
    Resolution,
    TiffLayout,
    Unit,
    native_samples,
)

NAME = "TIFF"
SIGNATURE = re.compile(rb"II[*+]\x00|MM\x00[*+]")
LOST_PAGES = re.compile("invalid page offset|corrupted tag list|invalid offset to first page")

_COLOURS: dict[int, tuple[Colour, int]] = {
    PHOTOMETRIC.MINISWHITE: (Colour.GREY, 1),
    PHOTOMETRIC.MINISBLACK: (Colour.GREY, 1),
    PHOTOMETRIC.PALETTE: (Colour.GREY, 1),
    PHOTOMETRIC.RGB: (Colour.RGB, 3),
    PHOTOMETRIC.YCBCR: (Colour.RGB, 3),
    PHOTOMETRIC.SEPARATED: (Colour.CMYK, 4),
}
_KEPT_TAGS = (
    *("DocumentName", "Make", "Model", "PageName", "DateTime", "Artist", "Copyright"),
    *("WhitePoint", "PrimaryChromaticities", "IJMetadataByteCounts", "IJMetadata"),
    *("ModelPixelScaleTag", "ModelTiepointTag", "ModelTransformationTag"),
    *("GeoKeyDirectoryTag", "GeoDoubleParamsTag", "GeoAsciiParamsTag", "GDAL_NODATA"),
)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_MAX_BANDS = 1024


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with _open(path) as file:
        for source in _full_size_pages(file):
            if source.samplesperpixel > _MAX_BANDS:
                raise InputError(f"is too large: the limit is {_MAX_BANDS} channels")
            planes = source.imagedepth * _planes_behind(file)
            yield from repeat((source.imagelength, source.imagewidth), planes)


def read(path: Path) -> Picture:
    with _open(path) as file:
        sources = list(_full_size_pages(file))
        pages = [page for source in sources for page in _pages(file, source)]
        notes = []
        if any(s.photometric == PHOTOMETRIC.PALETTE and not _is_ramp(s) for s in sources):
            notes.append(palette.NOTE)
        if len(sources) < len(file.pages) or any(source.subifds for source in sources):
            notes.append("thumbnails and reduced copies are left out")
        if any("ExifTag" in source.tags for source in sources):
            notes.append("the EXIF data of a TIFF is left out")
    return Picture(tuple(pages), tuple(notes))


def _open(path: Path) -> TiffFile:
    # With ScanImage's shortcut, tifffile would give frames that have no tags.
    return TiffFile(path, is_scanimage=False)


def _full_size_pages(file: TiffFile) -> Iterator[TiffPage]:
    found = False
    for entry in file.pages:
        source = entry.aspage()
        if source.is_dng:
            raise InputError("is a camera raw file; develop it first")
        if not source.is_reduced:
            found = True
            yield source
    if not found and len(file.pages):
        if file.pages.first.subifds:
            raise InputError("is a camera raw file, or holds only a thumbnail as its main image")
        yield from (entry.aspage() for entry in file.pages)


def _planes_behind(file: TiffFile) -> int:
    """ImageJ and MetaMorph can store a whole stack behind a single page's header."""
    if file.pages.is_multipage or not (file.is_imagej or file.is_stk or file.is_shaped):
        return 1
    planes = file.series[0].size // file.pages.first.size
    if planes < (file.imagej_metadata or {}).get("images", 1):
        raise ValueError("some of its pages are missing")
    return planes


def _pages(file: TiffFile, source: TiffPage) -> Iterator[Page]:
    if source.photometric not in _COLOURS:
        name = getattr(source.photometric, "name", source.photometric)
        raise InputError(
            f"is in the colour space {name}, which is not supported; convert it to RGB"
        )
    if source.dtype is None or source.dtype.kind not in "buif":
        raise InputError("holds complex numbers or another unsupported kind of sample")
    if source.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(source.compression, "name", source.compression)
        raise InputError(f"uses the compression {name}, which is not supported")
    ends = map(sum, zip(source.dataoffsets, source.databytecounts, strict=False))
    if max(ends) > file.filehandle.size:
        raise ValueError("the pixels end early")
    stored = file.series[0].asarray() if _planes_behind(file) > 1 else source.asarray(maxworkers=1)
    # From (planes, separate channels, depth, rows, columns, interleaved channels).
    planes = np.moveaxis(stored.reshape(-1, *source.shaped), 1, -1)
    planes = planes.reshape(-1, source.imagelength, source.imagewidth, source.samplesperpixel)
    orientation = source.tags.valueof("Orientation", 1)
    for number, plane in enumerate(planes):
        page = upright(_interpreted(plane, source), orientation)
        # Descriptions and map coordinates describe the samples as they were stored.
        as_stored = orientation not in range(2, 9) and page.samples.shape == plane.shape
        described = as_stored and number == 0 and (len(planes) == 1 or file.is_imagej)
        yield replace(page, tiff=_layout(file, source, described=described))


def _interpreted(plane: np.ndarray, source: TiffPage) -> Page:
    samples, maximum = native_samples(plane)
    if samples.dtype.kind == "u":
        if not isinstance(source.bitspersample, int):
            raise InputError("has channels of different depths, which is not supported")
        maximum = 2**source.bitspersample - 1
    colour, channels = _COLOURS[source.photometric]
    if samples.shape[2] < channels or source.tags.valueof("InkSet", 1) != 1:
        raise InputError("has inks or channels that are not grey, RGB or CMYK")
    spare = samples.shape[2] - channels
    undeclared = [Extra.ALPHA if spare == 1 else Extra.OTHER] * spare
    extras = tuple(Extra(kind) for kind in [*source.extrasamples, *undeclared][:spare])
    if colour is Colour.GREY and extras and not any(extras):
        colour, extras = Colour.BANDS, ()
    page = Page(
        samples,
        maximum,
        colour,
        extras,
        # tifffile reports WhiteIsZero where the tag is absent, which is right only for faxes.
        white_is_zero=source.photometric == PHOTOMETRIC.MINISWHITE
        and ("PhotometricInterpretation" in source.tags or maximum == 1),
        resolution=_resolution(source),
        profile=source.iccprofile,
    )
    if source.photometric == PHOTOMETRIC.PALETTE and not _is_ramp(source):
        return _expanded(page, source)
    if source.photometric == PHOTOMETRIC.YCBCR and not _is_decoded_to_rgb(source):
        return _from_ycbcr(page)
    return page


def _is_decoded_to_rgb(source: TiffPage) -> bool:
    return source.compression in _JPEG and source.planarconfig == PLANARCONFIG.CONTIG


def _from_ycbcr(page: Page) -> Page:
    if page.maximum != 255 or page.extras:
        raise InputError("is a kind of YCbCr TIFF that is not supported; convert it to RGB")
    image = Image.frombytes("YCbCr", page.samples.shape[1::-1], page.samples.tobytes())
    return replace(page, samples=np.asarray(image.convert("RGB")))


def _is_ramp(source: TiffPage) -> bool:
    """Whether a palette is ImageJ's false colouring of grey values, which are the real data."""
    if not source.parent.is_imagej or source.colormap is None or source.bitspersample != 8:
        return False
    return bool(np.abs(np.diff(source.colormap.astype(int))).max() <= 16 * 257)


def _expanded(page: Page, source: TiffPage) -> Page:
    table = source.colormap
    if table is None:
        raise ValueError("its palette is missing")
    maximum = 255 if source.bitspersample <= 8 else 65535
    if maximum == 255:
        # Some writers put 8-bit colours in the 16-bit table.
        table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
    colours = palette.grey_if_neutral(table.T[page.samples[..., 0]], page.profile)
    extras = page.samples[..., 1:] * (maximum // (2**source.bitspersample - 1))
    return replace(
        page,
        samples=np.concatenate([colours, extras], axis=2),
        maximum=maximum,
        colour=Colour.GREY if colours.shape[2] == 1 else Colour.RGB,
        extras=page.extras or (Extra.OTHER,) * extras.shape[2],
    )


def _resolution(source: TiffPage) -> Resolution | None:
    across, down = (source.tags.valueof(tag, (0, 0)) for tag in ("XResolution", "YResolution"))
    if not (isinstance(across, tuple) and isinstance(down, tuple) and all(across + down)):
        return None
    resolution = Resolution(across[0] / across[1], down[0] / down[1], source.resolutionunit)
    return None if resolution == (1, 1, Unit.NONE) else resolution


def _layout(file: TiffFile, source: TiffPage, *, described: bool) -> TiffLayout:
    layout = TiffLayout(
        file.byteorder,
        planar=source.planarconfig == PLANARCONFIG.SEPARATE,
        lookup_table=source.colormap
        if source.photometric == PHOTOMETRIC.PALETTE and _is_ramp(source)
        else None,
    )
    if not described:
        return layout
    tags = tuple(_copied(source.tags[name]) for name in _KEPT_TAGS if name in source.tags)
    return replace(layout, description=source.description.encode() or None, tags=tags)


def _copied(tag: tifffile.TiffTag) -> tuple[object, ...]:
    """Numbers are copied by value, so that they hold in either byte order."""
    if tag.dtype in (DATATYPE.SHORT, DATATYPE.DOUBLE, DATATYPE.RATIONAL):
        return tag.code, tag.dtype, tag.count, tag.value, False
    return tag.astuple()
