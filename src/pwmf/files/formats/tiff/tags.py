"""The metadata of a TIFF page. Every tag is kept that is still true in a new file."""

import json
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from tifffile import DATATYPE, PHOTOMETRIC, PLANARCONFIG, TIFF, TiffPage, TiffTag

from pwmf.files.formats.tiff import ome
from pwmf.files.formats.tiff.colours import is_false_colour
from pwmf.files.layouts import Tag, TiffLayout
from pwmf.files.picture import Page, Resolution, Unit

NO_DATA, XMP = 42113, 700
_DESCRIPTION, _SOFTWARE, _COLOUR_MAP = 270, 305, 320
_PHOTOSHOP_LAYERS, _GDAL_METADATA = 37724, 42112
_STATISTICS = re.compile(rb"""\s*<Item\s[^>]*?\bname=["']STATISTICS_[^>]*?(?:/>|>[^<]*</Item>)""")

# Tags go by their numbers, because their names change between releases of tifffile.
_WRITTEN_ANEW = {
    *(254, 255, 330),  # The kind of page, and its sub-pages.
    *(256, 257, 32997),  # Width, height and depth.
    *(258, 277, 338, 339, 32995, 32996),  # The number and type of the samples.
    *(262, 266, 274, 284),  # Their meaning and order.
    *(259, 292, 293, 317, 50674),  # Compression.
    *(273, 278, 279, 288, 289),  # Strips and free space.
    *(322, 323, 324, 325, 32998),  # Tiles.
    *(282, 283, 296),  # Resolution.
    *(34675, XMP),  # The colour profile and XMP.
    *(347, *range(512, 522), *range(529, 533)),  # JPEG's tables and YCbCr.
}
_HOLDING_OFFSETS = {
    *(34665, 34853, 40965, 37500, 20520),  # EXIF, with its GPS, maker's note and thumbnail.
    *(50740, 50933),  # DNG's private data and camera profiles.
    *(400, 33424, 33858, 34263, 34954),  # The directories of fax, Kodak, JPL and Leaf files.
    *(33628, 33629, 33630, 33631, 34412, 33471, 33560),  # MetaMorph, Zeiss and Olympus.
    *(65324, 65325, 65420, 65426, 65432),  # Hamamatsu's index of its JPEG strips.
}
_PLACING_PIXELS = {33550, 33920, 33922, 34264, 50844}  # GeoTIFF's map coordinates.
_TIED_TO_TYPE = {280, 281, 340, 341, _COLOUR_MAP}  # The least and greatest sample.


def no_data_value(source: TiffPage) -> float | None:
    """Read GDAL's tag. tifffile gives 0 for a value that the samples' type must round."""
    text = str(source.tags.valueof(NO_DATA, "")).strip().replace(",", ".")
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return None


def with_metadata(page: Page, source: TiffPage) -> Page:
    """Add what other formats can hold too."""
    xmp = source.tags.get(XMP)
    return replace(
        page,
        resolution=_resolution(source),
        xmp=_bytes_of(xmp).rstrip(b"\0") if xmp else None,
    )


def bare_layout(source: TiffPage) -> TiffLayout:
    """Give how the samples are stored, without the metadata."""
    return TiffLayout(
        source.parent.byteorder,
        planar=source.planarconfig == PLANARCONFIG.SEPARATE,
        dtype=source.dtype,
        lookup_table=source.colormap if is_false_colour(source) else None,
        is_compressed=source.compression != 1,
    )


def with_tags(page: Page, source: TiffPage, *, turned: bool) -> Page:
    """Add the layout and the tags, and a note on each that would be wrong in a new file."""
    reshaped = turned or page.samples.shape[2] != source.samplesperpixel
    tags, lost = [], dict[str, list[str]]()
    for tag in source.tags:
        is_palette = tag.code == _COLOUR_MAP and source.photometric == PHOTOMETRIC.PALETTE
        is_index = tag.code == NO_DATA and page.nodata is None and page.mask is not None
        if tag.code in _WRITTEN_ANEW or is_palette or is_index:
            continue
        if reason := _objection(tag, source, turned=turned, reshaped=reshaped):
            lost.setdefault(reason, []).append(tag.name)
        elif tag.code == _GDAL_METADATA and _STATISTICS.search(text := _bytes_of(tag)):
            text = _STATISTICS.sub(b"", text)
            tags.append(Tag(tag.code, int(tag.dtype), len(text), text))
            lost["sum up the old pixels"] = ["the STATISTICS items of GDAL_METADATA"]
        else:
            tags.append(_copied(tag))
    description, software = (_taken(tags, code) for code in (_DESCRIPTION, _SOFTWARE))
    layout = replace(
        bare_layout(source),
        description=_untruncated(description) if description and source.is_shaped else description,
        software=software,
        tags=tuple(tags),
        set_member=ome.set_member(description, source.parent.filename) if source.is_ome else None,
    )
    notes = [
        f"TIFF tags that {why} are left out: {', '.join(names)}" for why, names in lost.items()
    ]
    notes += [ome.SET_NOTE] * bool(layout.set_member)
    return replace(page, tiff=layout, notes=(*page.notes, *notes))


def for_new_type(layout: TiffLayout) -> tuple[TiffLayout, list[str]]:
    """Leave out what describes the samples' old type, and name it."""
    lost = [TIFF.TAGS[tag.code] for tag in layout.tags if tag.code in _TIED_TO_TYPE]
    lost += ["ColorMap"] * (layout.lookup_table is not None)
    description = layout.description
    if description and ome.is_ome(description):
        description, lost = None, [*lost, "ImageDescription"]
    tags = tuple(tag for tag in layout.tags if tag.code not in _TIED_TO_TYPE)
    note = f"TIFF tags that describe the old type of the samples are left out: {', '.join(lost)}"
    return replace(layout, description=description, tags=tags, lookup_table=None), [note] * bool(
        lost
    )


def _objection(tag: TiffTag, source: TiffPage, *, turned: bool, reshaped: bool) -> str | None:
    # A lone number under a tag that stands for a whole record is the place of that record.
    lone_offset = tag.code in TIFF.TAG_READERS and tag.count == 1 and tag.dtype == DATATYPE.LONG
    is_offset = tag.dtype in (DATATYPE.IFD, DATATYPE.IFD8) or lone_offset
    if tag.code in _HOLDING_OFFSETS or is_offset or tag.code in TIFF.TAG_FILTERED:
        return "point into the old file"
    if tag.code == _PHOTOSHOP_LAYERS:
        return "hold a copy of the old pixels"
    states_shape = tag.code == _DESCRIPTION and (source.is_shaped or source.is_ome)
    if (turned and tag.code in _PLACING_PIXELS) or (reshaped and states_shape):
        return "describe the pixels as they were stored"
    return None


def _copied(tag: TiffTag) -> Tag:
    """tifffile parses some tags and trims others, so each is taken from the file's bytes."""
    data = _bytes_of(tag)
    number = np.dtype(
        tag.parent.tiff.byteorder + TIFF.DATA_FORMATS[tag.dtype][-1].replace("s", "B")
    )
    value = data if number.itemsize == 1 else np.frombuffer(data, number).tolist()
    return Tag(tag.code, int(tag.dtype), tag.count, value)


def _bytes_of(tag: TiffTag) -> bytes:
    tag.parent.filehandle.seek(tag.valueoffset)
    return tag.parent.filehandle.read(tag.valuebytecount)


def _taken(tags: list[Tag], code: int) -> bytes | None:
    """Remove the first tag with a code, and give its text."""
    for tag in tags:
        if tag.code == code and isinstance(tag.value, bytes):
            tags.remove(tag)
            return tag.value.rstrip(b"\0") or None
    return None


def _untruncated(description: bytes) -> bytes:
    """In the new file, each page has a header of its own."""
    if b'"truncated"' not in description:
        return description
    fields = json.loads(description)
    return json.dumps({key: it for key, it in fields.items() if key != "truncated"}).encode()


def _resolution(source: TiffPage) -> Resolution | None:
    across, down = (source.tags.valueof(tag, (0, 0)) for tag in ("XResolution", "YResolution"))
    if not (isinstance(across, tuple) and isinstance(down, tuple) and all(across + down)):
        return None
    resolution = Resolution(across[0] / across[1], down[0] / down[1], source.resolutionunit)
    return None if resolution == (1, 1, Unit.NONE) else resolution
