"""Changing how a page is stored, but not how it looks."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image, ImageCms

from pwmf.files.picture import Colour, Extra, Page
from pwmf.files.span import CONTAINER_MAXIMUM, Span


def with_pixels(page: Page, pixels: np.ndarray) -> Page:
    """Replace the colour channels, rounded and clipped to what the page can hold."""
    stored = _stored(np.atleast_3d(pixels), page.samples.dtype, page.maximum)
    return replace(page, samples=np.concatenate([stored, page.extra_samples], axis=2))


def with_maximum(page: Page, span: Span, maximum: int) -> Page:
    """Stretch `span` over the unsigned integers up to `maximum`."""
    pixels = (page.pixels.astype(np.float64) - span.low) * maximum / span.width
    extras = page.extra_samples.astype(np.float64) * maximum / _opaque(page, span)
    samples = np.concatenate([pixels, extras], axis=2)
    stored = _stored(samples, np.min_scalar_type(maximum), maximum)
    return replace(page, samples=stored, maximum=maximum)


def as_floats(page: Page, span: Span) -> Page:
    """Store the same values as floats, with alpha from 0 to 1 and no TIFF description."""
    if page.maximum is None:
        return page
    samples = np.concatenate([page.pixels, page.extra_samples / _opaque(page, span)], axis=2)
    return replace(page, samples=samples.astype(np.float32), maximum=None, tiff=None)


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
    page, span = as_displayed(page, span)
    return (page.pixels.astype(np.float64) - span.low) * 255 / span.width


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
    return replace(page, samples=samples, colour=Colour.RGB, profile=None)


def _opaque(page: Page, span: Span) -> float:
    """The alpha of an opaque pixel. Like white, it is not stated for 16 bits or more."""
    if page.maximum is not None and page.maximum < CONTAINER_MAXIMUM:
        return page.maximum
    largest = float(page.extra_samples.max(initial=0))
    if page.maximum is None:
        return 1.0 if largest <= 1 else max(largest, span.high)
    return span.high if 0 < largest <= span.high else page.maximum


def _stored(values: np.ndarray, dtype: np.dtype, maximum: int | None) -> np.ndarray:
    if maximum is None:
        limits = np.finfo(dtype)
        return np.clip(values, limits.min, limits.max).astype(dtype)
    # The largest 64-bit integers round up as floats, and would wrap round.
    top = float(maximum) if float(maximum) <= maximum else np.nextafter(float(maximum), 0)
    return np.clip(np.rint(values), np.iinfo(dtype).min, top).astype(dtype)
