"""Writing a picture in the format that a name asks for, and saying what that format loses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError
from pwmf.files.conversion import as_displayed, with_maximum
from pwmf.files.formats import bmp, jpeg, npy, png, pnm, tiff_writing
from pwmf.files.picture import Colour, Page, Picture
from pwmf.files.span import Span


@dataclass(frozen=True)
class _Target:
    name: str
    suffixes: tuple[str, ...]
    write: Callable[[Path, Picture], None]
    holds_depth: Callable[[Page], bool]
    holds: frozenset[str] = frozenset()
    deepest: int = 65535


def _is_unsigned(page: Page, *maxima: int) -> bool:
    """Whether samples are unsigned, of at most 16 bits, and end at one of `maxima` if given."""
    fits = page.samples.dtype in (np.uint8, np.uint16)
    return fits and (not maxima or page.maximum in maxima)


def _is_lone_grey(page: Page, *maxima: int) -> bool:
    return page.samples.shape[2] == 1 and _is_unsigned(page, *maxima)


def _tiff_holds(page: Page) -> bool:
    whole_bytes = not _is_unsigned(page) or _is_unsigned(page, 255, 65535)
    return whole_bytes or page.tiff is not None or _is_lone_grey(page, 1, 3, 15, 4095)


_METADATA = frozenset({"resolution", "colour profile"})
_TARGETS = (
    _Target(
        "PNG",
        (".png", ".apng"),
        png.write,
        lambda page: _is_unsigned(page, 255, 65535) or _is_lone_grey(page, 1, 3, 15),
        _METADATA
        | {"RGB", "alpha", "EXIF data", "gamma", "animation", "resolution without a unit"},
    ),
    _Target(
        "TIFF",
        (".tif", ".tiff", ".btf"),
        tiff_writing.write,
        _tiff_holds,
        _METADATA
        | {"RGB", "CMYK", "multi-band", "alpha", "pages", "resolution without a unit", "TIFF tags"},
    ),
    _Target(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        jpeg.write,
        lambda page: _is_unsigned(page, 255),
        _METADATA | {"RGB", "CMYK", "EXIF data"},
        deepest=255,
    ),
    _Target(
        "BMP",
        (".bmp",),
        bmp.write,
        lambda page: _is_unsigned(page, 255) or _is_lone_grey(page, 1),
        frozenset({"RGB", "alpha", "resolution"}),
        deepest=255,
    ),
    _Target("PBM", (".pbm",), pnm.write, lambda page: page.maximum == 1, frozenset({"pages"})),
    _Target("PGM", (".pgm",), pnm.write, _is_unsigned, frozenset({"pages"})),
    _Target("PPM", (".ppm", ".pnm"), pnm.write, _is_unsigned, frozenset({"RGB", "pages"})),
    _Target("PFM", (".pfm",), pnm.write, lambda page: True, frozenset({"RGB"})),
    _Target(
        "NPY",
        (".npy",),
        npy.write,
        lambda page: True,
        frozenset({"RGB", "multi-band", "alpha", "pages"}),
    ),
)
SUFFIXES = {suffix: target for target in _TARGETS for suffix in target.suffixes}
FLOAT_SUFFIXES = (".tif", ".tiff", ".npy", ".pfm")


def check_fits(path: Path, picture: Picture) -> None:
    """Refuse a name whose format would lose pages or colour."""
    target = SUFFIXES.get(path.suffix.lower())
    if target is None:
        raise InputError(f"{path}: the name must end in one of {' '.join(SUFFIXES)}")
    if lack := next(_lacks(target, picture), None):
        raise InputError(f"{path}: {target.name} cannot hold {lack}; use a name that ends in .tif")


def write_picture(path: Path, picture: Picture, spans: Sequence[Span]) -> list[str]:
    """Write atomically, and return a note on each thing that the format could not keep."""
    check_fits(path, picture)
    target = SUFFIXES[path.suffix.lower()]
    notes: list[str] = []
    pages = [_fitted(target, *pair, notes) for pair in zip(picture.pages, spans, strict=True)]
    if picture.plays is not None and "animation" not in target.holds:
        notes.append(f"{target.name} cannot keep the timing of the frames")
    if target.name == "JPEG":
        notes.append(f"JPEG is lossy (quality {jpeg.QUALITY}); PNG or TIFF keeps the exact result")
    try:
        with atomic_path(path) as partial:
            target.write(partial, replace(picture, pages=tuple(pages)))
    except (OSError, ValueError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be written ({cause})") from error
    return list(dict.fromkeys(notes))


def _lacks(target: _Target, picture: Picture) -> Iterator[str]:
    pages = picture.pages
    as_animation = picture.plays is not None and "animation" in target.holds
    if len(pages) > 1 and "pages" not in target.holds and not as_animation:
        yield f"{len(pages)} pages"
    if target.name == "NPY" and len({(page.samples.shape, page.depth) for page in pages}) > 1:
        yield "pages that differ in size or depth"
    for page in pages:
        colour = Colour.RGB if page.colour is Colour.CMYK else page.colour
        if colour is not Colour.GREY and colour not in target.holds:
            yield f"{page.colour} images"
        if target.name == "PBM" and page.maximum != 1:
            yield "shades of grey"
        if target.name == "PFM" and np.abs(page.samples).max() > np.finfo(np.float32).max:
            yield "values this large"
        if target.name == "JPEG" and max(page.samples.shape[:2]) > jpeg.MAX_SIDE:
            yield f"a side of more than {jpeg.MAX_SIDE} pixels"


def _fitted(target: _Target, page: Page, span: Span, notes: list[str]) -> Page:
    depth = page.depth
    if page.colour is Colour.CMYK and "CMYK" not in target.holds:
        notes.append(f"{target.name} cannot hold CMYK, so it was converted to 8-bit RGB")
    if target.name != "TIFF":
        if page.colour is not Colour.CMYK or "CMYK" not in target.holds:
            page, span = as_displayed(page, span)
        kept = int(page.has_alpha and "alpha" in target.holds)
        if len(page.extras) > kept:
            lost = "alpha" if page.has_alpha and not kept else "extra channels"
            notes.append(f"{target.name} cannot keep the {lost}")
        channels = page.pixels.shape[2] + kept
        page = replace(page, samples=page.samples[..., :channels], extras=page.extras[:kept])
    if not target.holds_depth(page):
        shallow = page.maximum is not None and page.maximum <= 255
        page = with_maximum(page, span, 255 if shallow else target.deepest)
        notes.append(
            f"{target.name} cannot hold these {depth} samples,"
            f" so {span} was scaled to 0 to {page.maximum}"
        )
    elif target.name == "PFM" and page.samples.dtype != np.float32:
        notes.append(f"PFM holds the {depth} values as 32-bit floats")
    elif target.name == "NPY" and _is_unsigned(page) and not _is_unsigned(page, 1, 255, 65535):
        notes.append(f"NPY holds the {depth} values as {page.samples.dtype}")
    notes.extend(
        f"{target.name} cannot keep the {thing}"
        for thing in _metadata_of(page)
        if thing not in target.holds
    )
    return page


def _metadata_of(page: Page) -> Iterator[str]:
    chunks = {name for name, _ in page.png_chunks}
    if page.resolution:
        yield "resolution" if page.resolution.dpi else "resolution without a unit"
    if page.profile:
        yield "colour profile"
    if page.exif:
        yield "EXIF data"
    if chunks.intersection(png.COLOUR_CHUNKS) and b"sRGB" not in chunks:
        yield "gamma"
    if page.tiff and (page.tiff.tags or page.tiff.lookup_table is not None):
        yield "TIFF tags"
