"""Fitting a page to a format, with a note on each thing that the format cannot keep."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pwmf.core.scale import Span
from pwmf.files.conversion import as_displayed, is_as_displayed, with_maximum
from pwmf.files.formats import jpeg, png
from pwmf.files.picture import Colour, Page
from pwmf.files.targets import Target


def fitted(target: Target, page: Page, find_span: Callable[[], Span]) -> tuple[Page, list[str]]:
    """Return the page as the format can hold it, and the notes. Finding a span can take long."""
    depth, span, notes = page.depth, None, []
    if target.name != "TIFF":
        stays_cmyk = page.colour is Colour.CMYK and "CMYK" in target.holds
        if page.colour is Colour.CMYK and not stays_cmyk:
            notes.append(f"{target.name} cannot hold CMYK, so it was converted to 8-bit RGB")
        if not stays_cmyk and not is_as_displayed(page):
            page, span = as_displayed(page, find_span())
        kept = int(page.has_alpha and "alpha" in target.holds)
        if len(page.extras) > kept:
            lost = "alpha" if page.has_alpha and not kept else "extra channels"
            notes.append(f"{target.name} cannot keep the {lost}")
        channels = page.pixels.shape[2] + kept
        page = replace(page, samples=page.samples[..., :channels], extras=page.extras[:kept])
    if not target.holds_depth(page):
        span = span or find_span()
        shallow = page.maximum is not None and page.maximum <= 255
        page = with_maximum(page, span, 255 if shallow else target.deepest)
        notes.append(
            f"{target.name} cannot hold these {depth} samples,"
            f" so {span} was scaled to 0 to {page.maximum}"
        )
        if not shallow and _is_nearly_black(page):
            notes.append("that leaves it nearly black; a smaller --data-range makes it brighter")
        if page.missing is not None:
            notes.append("the pixels that are not data became 0")
    elif target.name == "PFM" and page.samples.dtype != np.float32:
        _check_fits_float32(page)
        notes.append(f"PFM holds the {depth} values as 32-bit floats")
    elif target.name in ("NPY", "FITS") and page.stated_maximum not in (None, 1):
        notes.append(f"{target.name} holds the {depth} values as {page.samples.dtype}")
    lost_things = [thing for thing in _metadata_of(page) if thing not in target.holds]
    if target.name == "JPEG" and len(page.xmp or b"") > jpeg.MAX_XMP_BYTES:
        page, lost_things = replace(page, xmp=None), [*lost_things, "XMP data"]
    return page, notes + [f"{target.name} cannot keep the {thing}" for thing in lost_things]


def _is_nearly_black(page: Page) -> bool:
    """One very bright object can leave the rest of a frame only a few of the 256 grey levels."""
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
