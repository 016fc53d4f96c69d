"""Writing an image file in the format that a name asks for, and saying what that format loses."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pwmf.core.disk import atomic_path
from pwmf.core.errors import InputError
from pwmf.core.scale import Span
from pwmf.files.conversion import as_displayed, is_as_displayed, with_maximum
from pwmf.files.formats import bmp, fits, gif, jpeg, jpeg2000, npy, png, pnm, tiff, webp
from pwmf.files.formats.tiff import ome
from pwmf.files.image_file import Colour, ImageFile, Page
from pwmf.files.layers import Spans

# The formats that can be written: what each can hold, and which names ask for it.


@dataclass(frozen=True)
class OutputFormat:
    """A format. `holds` names what it keeps, in the words of the notes on what it loses."""

    name: str
    suffixes: tuple[str, ...]
    write: Callable[[Path, ImageFile], list[str] | None]
    """May return notes on losses that only the writing shows."""
    holds_depth: Callable[[Page], bool]
    holds: frozenset[str] = frozenset()
    deepest: int = 65535
    longest_side: int = 2**31 - 1


def _is_unsigned(page: Page, *maxima: int) -> bool:
    """Whether samples are unsigned, of at most 16 bits, and end at one of `maxima` if given."""
    narrow = page.samples.dtype in (np.uint8, np.uint16)
    return narrow and (not maxima or page.maximum in maxima)


def _is_lone_grey(page: Page, *maxima: int) -> bool:
    return page.samples.shape[2] == 1 and _is_unsigned(page, *maxima)


def _tiff_holds(page: Page) -> bool:
    whole_bytes = not _is_unsigned(page) or _is_unsigned(page, 255, 65535)
    return whole_bytes or page.tiff is not None or _is_lone_grey(page, 1, 3, 15, 4095)


def _jpeg2000_holds(page: Page) -> bool:
    whole_bits = (2**bits - 1 for bits in range(1, 17))
    return _is_unsigned(page, *whole_bits) or page.samples.dtype in (np.int8, np.int16)


_METADATA = frozenset({"resolution", "colour profile", "XMP data"})
_ARRAYS = frozenset({"RGB", "multi-band", "pages"})
_TARGETS = (
    OutputFormat(
        "PNG",
        (".png", ".apng"),
        png.write,
        lambda page: _is_unsigned(page, 255, 65535) or _is_lone_grey(page, 1, 3, 15),
        _METADATA
        | {"RGB", "alpha", "EXIF data", "gamma", "animation", "resolution without a unit"}
        | {"physical scale or offset"},
    ),
    OutputFormat(
        "TIFF",
        (".tif", ".tiff", ".btf"),
        tiff.write,
        _tiff_holds,
        _METADATA
        | _ARRAYS
        | {"CMYK", "alpha", "resolution without a unit", "TIFF tags", "mask", "no-data value"},
    ),
    OutputFormat(
        "FITS",
        (".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz", ".fts.gz"),
        fits.write,
        lambda page: True,
        _ARRAYS | {"FITS headers", "no-data value"},
    ),
    OutputFormat(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        jpeg.write,
        lambda page: _is_unsigned(page, 255),
        _METADATA | {"RGB", "CMYK", "EXIF data"},
        deepest=255,
        longest_side=jpeg.MAX_SIDE,
    ),
    OutputFormat(
        "JPEG 2000",
        (".jp2", ".jpx", ".jpf", *jpeg2000.CODESTREAM_SUFFIXES),
        jpeg2000.write,
        _jpeg2000_holds,
        frozenset({"RGB", "multi-band", "alpha"}),
    ),
    OutputFormat(
        "WebP",
        (".webp",),
        webp.write,
        lambda page: _is_unsigned(page, 255),
        frozenset({"RGB", "alpha", "animation", "colour profile", "EXIF data", "XMP data"}),
        deepest=255,
        longest_side=16383,
    ),
    OutputFormat(
        "GIF",
        (".gif",),
        gif.write,
        lambda page: _is_unsigned(page, 255),
        frozenset({"RGB", "alpha", "animation"}),
        deepest=255,
        longest_side=65535,
    ),
    OutputFormat(
        "BMP",
        (".bmp",),
        bmp.write,
        lambda page: _is_unsigned(page, 255) or _is_lone_grey(page, 1),
        frozenset({"RGB", "alpha", "resolution"}),
        deepest=255,
    ),
    OutputFormat("PBM", (".pbm",), pnm.write, lambda page: page.maximum == 1, frozenset({"pages"})),
    OutputFormat("PGM", (".pgm",), pnm.write, _is_unsigned, frozenset({"pages"})),
    OutputFormat("PPM", (".ppm", ".pnm"), pnm.write, _is_unsigned, frozenset({"RGB", "pages"})),
    OutputFormat("PFM", (".pfm",), pnm.write, lambda page: True, frozenset({"RGB"})),
    OutputFormat("NPY", (".npy",), npy.write, lambda page: True, _ARRAYS | {"alpha"}),
)
SUFFIXES = tuple(suffix for output_format in _TARGETS for suffix in output_format.suffixes)
FLOAT_FORMATS = ("TIFF", "FITS", "NPY", "PFM")


def output_format_of(path: Path) -> OutputFormat:
    """Return the format that a name asks for."""
    for output_format in _TARGETS:
        if path.name.lower().endswith(output_format.suffixes):
            return output_format
    raise InputError(f"{path}: the name must end in one of {' '.join(SUFFIXES)}")


# Fitting a page to a format, with a note on each thing that the format cannot keep.


def fitted(
    output_format: OutputFormat, page: Page, find_span: Callable[[], Span]
) -> tuple[Page, list[str]]:
    """Return the page as the format can hold it, and the notes. Finding a span can take long."""
    depth, span, notes = page.depth, None, []
    if output_format.name != "TIFF":
        stays_cmyk = page.colour is Colour.CMYK and "CMYK" in output_format.holds
        if page.colour is Colour.CMYK and not stays_cmyk:
            notes.append(f"{output_format.name} cannot hold CMYK, so it was converted to 8-bit RGB")
        if not stays_cmyk and not is_as_displayed(page):
            page, span = as_displayed(page, find_span())
        kept = int(page.has_alpha and "alpha" in output_format.holds)
        if len(page.extras) > kept:
            lost = "alpha" if page.has_alpha and not kept else "extra channels"
            notes.append(f"{output_format.name} cannot keep the {lost}")
        channels = page.pixels.shape[2] + kept
        page = replace(page, samples=page.samples[..., :channels], extras=page.extras[:kept])
    if not output_format.holds_depth(page):
        span = span or find_span()
        shallow = page.maximum is not None and page.maximum <= 255
        page = with_maximum(page, span, 255 if shallow else output_format.deepest)
        notes.append(
            f"{output_format.name} cannot hold these {depth} samples,"
            f" so {span} was scaled to 0 to {page.maximum}"
        )
        if not shallow and _is_nearly_black(page):
            notes.append("that leaves it nearly black; a smaller --data-range makes it brighter")
        if page.missing is not None:
            notes.append("the pixels that are not data became 0")
    elif output_format.name == "PFM" and page.samples.dtype != np.float32:
        _check_fits_float32(page)
        notes.append(f"PFM holds the {depth} values as 32-bit floats")
    elif output_format.name in ("NPY", "FITS") and page.stated_maximum not in (None, 1):
        notes.append(f"{output_format.name} holds the {depth} values as {page.samples.dtype}")
    lost_things = [thing for thing in _metadata_of(page) if thing not in output_format.holds]
    if output_format.name == "JPEG" and len(page.xmp or b"") > jpeg.MAX_XMP_BYTES:
        page, lost_things = replace(page, xmp=None), [*lost_things, "XMP data"]
    return page, notes + [f"{output_format.name} cannot keep the {thing}" for thing in lost_things]


def _is_nearly_black(page: Page) -> bool:
    """One very bright object can leave the rest of a frame only a few of the 256 grey values."""
    return page.maximum == 255 and bool(np.mean(page.pixels >= 16) < 0.01)


def _check_fits_float32(page: Page) -> None:
    finite = np.isfinite(page.samples)
    if np.abs(page.samples).max(initial=0, where=finite) > np.finfo(np.float32).max:
        raise ValueError("PFM cannot hold values this large; use a name that ends in .tif")


def _metadata_of(page: Page) -> Iterator[str]:
    chunks = {name for name, _ in page.png_chunks}
    if page.resolution:
        yield "resolution" if page.resolution.dpi else "resolution without a unit"
    if page.profile:
        yield "colour profile"
    if page.exif:
        yield "EXIF data"
    if page.xmp:
        yield "XMP data"
    if chunks.intersection(png.COLOUR_CHUNKS) and b"sRGB" not in chunks:
        yield "gamma"
    if chunks.intersection(png.PLACING_CHUNKS):
        yield "physical scale or offset"
    if page.tiff and _has_metadata(page):
        yield "TIFF tags"
    if page.nodata is not None and np.isfinite(page.nodata):
        yield "no-data value"
    if page.mask is not None:
        yield "mask"


def _has_metadata(page: Page) -> bool:
    """A description that only repeats the shape, as tifffile writes by default, is no loss."""
    assert page.tiff is not None
    description = page.tiff.description or b""
    only_shape = description.startswith(b'{"shape"') and description.count(b":") == 1
    described = bool(description) and not only_shape
    return described or bool(page.tiff.tags) or page.tiff.lookup_table is not None


# Writing.


def check_holds(path: Path, image_file: ImageFile) -> None:
    """Refuse a name whose format would lose pages or colour."""
    output_format = output_format_of(path)
    if lack := next(_lacks(output_format, image_file), None):
        raise InputError(
            f"{path}: {output_format.name} cannot hold {lack}; use a name that ends in .tif"
        )


def check_holds_floats(path: Path) -> None:
    if output_format_of(path).name not in FLOAT_FORMATS:
        raise InputError(f"{path}: --float needs one of {', '.join(FLOAT_FORMATS)}")


def write_image_file(path: Path, image_file: ImageFile, spans: Spans) -> list[str]:
    """Write atomically, and return a note on each thing that the format could not keep.

    The pages are gone through once, to their end, before the file gets its name.
    """
    check_holds(path, image_file)
    output_format = output_format_of(path)
    notes = dict.fromkeys(_losses(output_format, image_file))

    def fitted_pages(pages: Iterable[Page]) -> Iterator[Page]:
        for number, page in enumerate(pages):
            page, losses = fitted(output_format, page, partial(spans, number))
            notes.update(dict.fromkeys(losses))
            yield ome.renamed(page, path.name) if output_format.name == "TIFF" else page

    try:
        with atomic_path(path) as partial_file:
            later_notes = output_format.write(partial_file, image_file.changed(fitted_pages))
    except InputError:
        raise
    except (OSError, ValueError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be written ({cause})") from error
    return list(notes | dict.fromkeys(later_notes or ()))


def _losses(output_format: OutputFormat, image_file: ImageFile) -> Iterator[str]:
    if image_file.plays is not None and "animation" not in output_format.holds:
        yield f"{output_format.name} cannot keep the timing of the frames"
    if image_file.fits and "FITS headers" not in output_format.holds:
        others = any(
            hdu.end > hdu.data_at
            for hdu in image_file.fits.hdus
            if hdu not in image_file.fits.chosen
        )
        yield f"{output_format.name} cannot keep the FITS headers{' or the other HDUs' * others}"
    if output_format.name == "JPEG":
        yield f"JPEG is lossy (quality {jpeg.QUALITY}); PNG or TIFF keeps the exact result"


def _lacks(output_format: OutputFormat, image_file: ImageFile) -> Iterator[str]:
    pages = image_file.outlines
    as_animation = image_file.plays is not None and "animation" in output_format.holds
    if len(pages) > 1 and "pages" not in output_format.holds and not as_animation:
        yield f"{len(pages)} pages"
    if (
        output_format.name == "NPY"
        and len({(page.samples.shape, page.depth) for page in pages}) > 1
    ):
        yield "pages that differ in size or depth"
    for page in pages:
        colour = Colour.RGB if page.colour is Colour.CMYK else page.colour
        if colour is not Colour.GREY and colour not in output_format.holds:
            yield f"{page.colour} images"
        if output_format.name == "PBM" and page.maximum != 1:
            yield "shades of grey"
        if max(page.samples.shape[:2]) > output_format.longest_side:
            yield f"a side of more than {output_format.longest_side} pixels"
