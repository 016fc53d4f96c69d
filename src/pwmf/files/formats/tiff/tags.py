"""What the tags of a TIFF page mean, and which of them are still true in a new file."""

import json
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, DATATYPE, PHOTOMETRIC, PLANARCONFIG, TIFF, TiffPage, TiffTag

from pwmf.core.errors import InputError
from pwmf.files.conversion import stored_as
from pwmf.files.formats import palette
from pwmf.files.formats.tiff import ome
from pwmf.files.image_file import (
    Colour,
    Extra,
    Page,
    Resolution,
    Tag,
    TiffLayout,
    Unit,
    bands_note,
    native_samples,
)

# What the samples of a TIFF page mean.


_COLOURS: dict[int, tuple[Colour, int]] = {
    PHOTOMETRIC.MINISWHITE: (Colour.GREY, 1),
    PHOTOMETRIC.MINISBLACK: (Colour.GREY, 1),
    PHOTOMETRIC.MASK: (Colour.GREY, 1),
    PHOTOMETRIC.PALETTE: (Colour.GREY, 1),
    PHOTOMETRIC.RGB: (Colour.RGB, 3),
    PHOTOMETRIC.YCBCR: (Colour.RGB, 3),
    PHOTOMETRIC.SEPARATED: (Colour.CMYK, 4),
}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_FULL_RANGE = (0, 255, 128, 255, 128, 255)
_BT601 = (0.299, 0.587, 0.114)
_LARGEST_RAMP_STEP = 16 * 257
_SHORTEST_RAMP_RUN = 4


def check_colours(source: TiffPage) -> None:
    """Refuse, from the header, samples that have no reading as grey or colour."""
    if source.photometric not in _COLOURS:
        name = getattr(source.photometric, "name", source.photometric)
        raise InputError(
            f"is in the colour space {name}, which is not supported; convert it to RGB"
        )
    if source.dtype is None or source.dtype.kind not in "buif":
        raise InputError("holds complex numbers or another unsupported kind of sample")
    if source.photometric == PHOTOMETRIC.YCBCR and not _is_decoded_to_rgb(source):
        plain = source.bitspersample == 8 and source.samplesperpixel == 3
        if not plain or source.tags.valueof("YCbCrSubSampling", (1, 1)) != (1, 1):
            raise InputError("is a kind of YCbCr TIFF that is not supported; convert it to RGB")


def interpreted(plane: np.ndarray, source: TiffPage) -> Page:
    """Make a page of grey, RGB, CMYK or bands from (rows, columns, channels) as stored."""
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
        profile=source.iccprofile,
    )
    if source.photometric == PHOTOMETRIC.PALETTE and not is_false_colour(source):
        return _expanded(page, source)
    if source.photometric == PHOTOMETRIC.YCBCR and not _is_decoded_to_rgb(source):
        return replace(page, samples=_from_ycbcr(samples, source))
    return replace(page, notes=_guesses(page, source))


def _is_decoded_to_rgb(source: TiffPage) -> bool:
    return source.compression in _JPEG and source.planarconfig == PLANARCONFIG.CONTIG


def _guesses(page: Page, source: TiffPage) -> tuple[str, ...]:
    """Unless it is told otherwise, tifffile saves three or four grey planes as RGB or RGBA."""
    planar = source.planarconfig == PLANARCONFIG.SEPARATE
    if not source.parent.is_shaped or page.colour is not Colour.RGB:
        return ()
    if page.has_alpha:
        return (bands_note("the fourth channel was taken for alpha, which is not filtered"),)
    return (bands_note("the three planes were taken for red, green and blue"),) * planar


def _from_ycbcr(samples: np.ndarray, source: TiffPage) -> np.ndarray:
    """Convert as in section 21 of the TIFF 6.0 specification."""
    reference = _fractions(source, "ReferenceBlackWhite") or _FULL_RANGE
    weights = _fractions(source, "YCbCrCoefficients") or _BT601
    if reference == _FULL_RANGE and np.allclose(weights, _BT601, atol=1e-4):
        image = Image.frombytes("YCbCr", samples.shape[1::-1], samples.tobytes())
        return np.asarray(image.convert("RGB"))
    black, white = np.array(reference[::2]), np.array(reference[1::2])
    luma, cb, cr = np.moveaxis((samples - black) * (255, 127, 127) / (white - black), 2, 0)
    red, blue = luma + cr * (2 - 2 * weights[0]), luma + cb * (2 - 2 * weights[2])
    green = (luma - weights[0] * red - weights[2] * blue) / weights[1]
    return stored_as(np.dstack([red, green, blue]), samples.dtype, 255)


def _fractions(source: TiffPage, name: str) -> tuple[float, ...]:
    pairs = source.tags.valueof(name, ())
    return tuple(above / below for above, below in zip(pairs[::2], pairs[1::2], strict=True))


def is_false_colour(source: TiffPage) -> bool:
    """Whether a palette is ImageJ's colouring of grey values, which are the real data.

    Such a table changes smoothly or in broad steps. Its ends may mark clipped values, as in HiLo.
    """
    if source.photometric != PHOTOMETRIC.PALETTE or not source.parent.is_imagej:
        return False
    if source.colormap is None or source.bitspersample != 8:
        return False
    steps = np.abs(np.diff(source.colormap[:, 1:-1].astype(int))).max(axis=0)
    runs = np.diff([-1, *np.flatnonzero(steps > _LARGEST_RAMP_STEP), len(steps)])
    return bool(steps.any() and runs.min() >= _SHORTEST_RAMP_RUN)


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
        notes=(palette.NOTE,),
    )


# The metadata of a TIFF page. Every tag is kept that is still true in a new file.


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
    return json.dumps({key: value for key, value in fields.items() if key != "truncated"}).encode()


def _resolution(source: TiffPage) -> Resolution | None:
    across, down = (source.tags.valueof(tag, (0, 0)) for tag in ("XResolution", "YResolution"))
    if not (isinstance(across, tuple) and isinstance(down, tuple) and all(across + down)):
        return None
    resolution = Resolution(across[0] / across[1], down[0] / down[1], source.resolutionunit)
    return None if resolution == (1, 1, Unit.NONE) else resolution
