"""Changing how a page is stored, but not how it looks."""

import io
import re
import struct
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image, ImageCms

from pwmf.core.scale import CONTAINER_MAXIMUM, Span
from pwmf.files.image_file import Colour, Extra, ImageFile, Page
from pwmf.files.nodata import moved_off

_MOST_ROUNDING = 0.005
"""The share of the light by which plain rounding may move a total."""


def with_pixels(page: Page, pixels: np.ndarray) -> Page:
    """Replace the colour channels, rounded and clipped to what the page can hold.

    What is not data stays as it was, and nothing else takes a value that stands for no data.
    """
    stored = stored_as(np.atleast_3d(pixels), page.samples.dtype, page.maximum)
    stored = moved_off(stored, page.nodata_values, page.pixels)
    if page.missing is not None:
        np.copyto(stored, page.pixels, where=page.missing)
    return replace(page, samples=np.concatenate([stored, page.extra_samples], axis=2))


def with_maximum(page: Page, span: Span, maximum: int) -> Page:
    """Stretch `span` over the unsigned integers up to `maximum`. No data becomes 0."""
    pixels = _stretched(page, span, maximum)
    extras = page.extra_samples.astype(np.float64) * maximum / _opaque(page, span)
    samples = np.concatenate([pixels, extras], axis=2)
    stored = stored_as(samples, np.min_scalar_type(maximum), maximum)
    unmarked = replace(page, nodata=None, given_nodata=None, given_mask=page.missing)
    return replace(unmarked, samples=stored, maximum=maximum)


def as_floats(page: Page, span: Span) -> Page:
    """Store the same values as floats, with alpha from 0 to 1."""
    if page.maximum is None:
        return page
    samples = page.samples.astype(np.result_type(page.samples.dtype, np.float32))
    samples[..., page.alpha_channels] /= _opaque(page, span)
    return replace(page, samples=samples, maximum=None)


def unscaled(image_file: ImageFile) -> ImageFile:
    """Keep a FITS file's floats from being stored as scaled integers again."""
    return replace(
        image_file, fits=image_file.fits and replace(image_file.fits, keeps_scaling=False)
    )


def is_as_displayed(page: Page) -> bool:
    """Whether `as_displayed` would change nothing."""
    premultiplied = page.extras[:1] == (Extra.PREMULTIPLIED_ALPHA,)
    return not (page.white_is_zero or premultiplied or page.colour is Colour.CMYK)


def as_displayed(page: Page, span: Span) -> tuple[Page, Span]:
    """Give grey or RGB in which zero is black and alpha is not multiplied in, and its span."""
    if page.white_is_zero:
        inverted = span.low + span.high - page.pixels.astype(np.float64)
        page = replace(with_pixels(page, inverted), white_is_zero=False)
    if page.extras[:1] == (Extra.PREMULTIPLIED_ALPHA,):
        cover = page.extra_samples[..., :1] / _opaque(page, span)
        straight = np.minimum(page.pixels / np.where(cover > 0, cover, 1), span.high)
        page = replace(with_pixels(page, straight), extras=(Extra.ALPHA, *page.extras[1:]))
    if page.colour is Colour.CMYK:
        return _cmyk_as_rgb(with_maximum(page, span, 255)), Span(0, 255)
    return page, span


def on_8_bit_scale(page: Page, span: Span) -> np.ndarray:
    """Give the colour channels as displayed, as unrounded floats with white at 255."""
    return _stretched(*as_displayed(page, span), 255)


def filled(page: Page, value: float) -> np.ndarray:
    """Give the colour channels as floats, with `value` where there is no data."""
    pixels = page.pixels.astype(np.float64)
    if page.missing is not None:
        pixels[page.missing] = value
    return pixels


def _stretched(page: Page, span: Span, white: int) -> np.ndarray:
    return (filled(page, span.low) - span.low) * white / span.width


def _cmyk_as_rgb(page: Page) -> Page:
    rows, columns = page.samples.shape[:2]
    inks = Image.frombytes("CMYK", (columns, rows), page.pixels.tobytes())
    rgb = inks.convert("RGB")
    if page.profile:
        try:
            profile = ImageCms.ImageCmsProfile(io.BytesIO(page.profile))
            srgb = ImageCms.createProfile("sRGB")
            rgb = ImageCms.profileToProfile(inks, profile, srgb, outputMode="RGB") or rgb
        except (ImageCms.PyCMSError, OSError):
            pass  # Viewers, too, show the plain conversion when a profile is unusable.
    samples = np.concatenate([np.asarray(rgb), page.extra_samples], axis=2)
    mask = None if page.missing is None else np.atleast_3d(page.missing.any(axis=2))
    return replace(page, samples=samples, colour=Colour.RGB, profile=None, given_mask=mask)


def _opaque(page: Page, span: Span) -> float:
    """The alpha of an opaque pixel. Like white, it is not stated for 16 bits or more."""
    if page.maximum is not None and page.maximum < CONTAINER_MAXIMUM:
        return page.maximum
    largest = float(np.nanmax(page.samples[..., page.alpha_channels], initial=0))
    if page.maximum is None:
        return 1.0 if largest <= 1 else max(largest, span.high)
    return span.high if 0 < largest <= span.high else page.maximum


def stored_as(values: np.ndarray, dtype: np.dtype, maximum: int | None) -> np.ndarray:
    """Round and clip values to a type, which for whole numbers ends at `maximum`."""
    if maximum is None:
        limits = np.finfo(dtype)
        return np.clip(values, limits.min, limits.max).astype(dtype)
    # The largest 64-bit integers round up as floats, and would wrap round.
    top = float(maximum) if float(maximum) <= maximum else np.nextafter(float(maximum), 0)
    rounded = np.nan_to_num(np.rint(values, dtype=np.float64), copy=False)
    return np.clip(rounded, np.iinfo(dtype).min, top, out=rounded).astype(dtype)


def rounded_keeping_total(values: np.ndarray, mask: np.ndarray | None) -> np.ndarray | None:
    """Return whole numbers with the total of `values`, or None if plain rounding keeps that.

    An even field of 0.4 counts would round to 0. Here a value goes up with about the probability
    of its fraction, by a fixed and even pattern (Roberts's R2 sequence), so areas keep their light.
    """
    rounded = np.rint(values)
    known = values if mask is None else values[~mask]
    # A bias is no light, but an even field cannot tell how much of it is one.
    light = min((known - known.min() + 10).sum(dtype=float), abs(known.sum(dtype=float)))
    if abs((rounded - values).sum(dtype=float)) <= max(_MOST_ROUNDING * light, 0.5):
        return None
    floors = np.floor(values)
    fractions = (values - floors).astype(np.float64)
    rows, columns, *_ = np.ix_(*map(np.arange, values.shape))
    chances = fractions / ((0.5 + 0.7548776662 * rows + 0.5698402910 * columns) % 1 + 1e-9)
    floors.flat[np.argsort(-chances, axis=None, kind="stable")[: round(fractions.sum())]] += 1
    return floors


# Turning stored pixels the way up that a viewer shows them.


EXIF_PREFIX = b"Exif\0\0"

_TRANSPOSED = (5, 6, 7, 8)
_FLIPPED_AXES = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)[2-8]""")


def upright(page: Page, orientation: object) -> Page:
    """Apply a TIFF or EXIF orientation. As in viewers, a value outside 2-8 changes nothing.

    XMP can repeat the orientation, which would turn the upright pixels again, so it is reset.
    """
    if not isinstance(orientation, int):
        return page
    resolution = page.resolution
    if resolution and orientation in _TRANSPOSED:
        resolution = resolution._replace(x=resolution.y, y=resolution.x)
    return replace(
        page,
        samples=_turned(page.samples, orientation),
        mask=None if page.mask is None else _turned(page.mask, orientation),
        resolution=resolution,
        xmp=page.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", page.xmp),
    )


def _turned(array: np.ndarray, orientation: int) -> np.ndarray:
    array = array.swapaxes(0, 1) if orientation in _TRANSPOSED else array
    return np.flip(array, _FLIPPED_AXES.get(orientation, ()))


def upright_by_exif(page: Page, block: bytes | None) -> Page:
    """Apply an EXIF block's orientation, and keep the block so that nothing turns twice."""
    if not block:
        return page
    exif = Image.Exif()
    try:
        exif.load(block)
        orientation = exif.get(ExifTags.Base.Orientation)
    except (SyntaxError, struct.error, ValueError):
        return page
    if orientation not in range(2, 9):
        return replace(upright(page, orientation), exif=block)
    exif[ExifTags.Base.Orientation] = 1
    try:
        kept = exif.tobytes()
    except (struct.error, TypeError, ValueError, AttributeError):
        kept = None  # Cameras write tags that break the standard; the pixels still count.
    return replace(upright(page, orientation), exif=kept)
