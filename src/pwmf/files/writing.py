"""Writing a picture in the format that a name asks for, and saying what that format loses."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError
from pwmf.files.fitting import fitted
from pwmf.files.formats import jpeg
from pwmf.files.formats.tiff import ome
from pwmf.files.picture import Colour, Page, Picture
from pwmf.files.span import Spans
from pwmf.files.targets import FLOAT_FORMATS, Target, target_of


def check_holds(path: Path, picture: Picture) -> None:
    """Refuse a name whose format would lose pages or colour."""
    target = target_of(path)
    if lack := next(_lacks(target, picture), None):
        raise InputError(f"{path}: {target.name} cannot hold {lack}; use a name that ends in .tif")


def check_holds_floats(path: Path) -> None:
    if target_of(path).name not in FLOAT_FORMATS:
        raise InputError(f"{path}: --float needs one of {', '.join(FLOAT_FORMATS)}")


def write_picture(path: Path, picture: Picture, spans: Spans) -> list[str]:
    """Write atomically, and return a note on each thing that the format could not keep.

    The pages are gone through once, to their end, before the file gets its name.
    """
    check_holds(path, picture)
    target = target_of(path)
    notes = dict.fromkeys(_losses(target, picture))

    def fitted_pages(pages: Iterable[Page]) -> Iterator[Page]:
        for number, page in enumerate(pages):
            page, losses = fitted(target, page, partial(spans, number))
            notes.update(dict.fromkeys(losses))
            yield ome.renamed(page, path.name) if target.name == "TIFF" else page

    try:
        with atomic_path(path) as partial_file:
            later_notes = target.write(partial_file, picture.changed(fitted_pages))
    except InputError:
        raise
    except (OSError, ValueError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be written ({cause})") from error
    return list(notes | dict.fromkeys(later_notes or ()))


def _losses(target: Target, picture: Picture) -> Iterator[str]:
    if picture.plays is not None and "animation" not in target.holds:
        yield f"{target.name} cannot keep the timing of the frames"
    if picture.fits and "FITS headers" not in target.holds:
        others = any(
            hdu.end > hdu.data_at for hdu in picture.fits.hdus if hdu not in picture.fits.chosen
        )
        yield f"{target.name} cannot keep the FITS headers{' or the other HDUs' * others}"
    if target.name == "JPEG":
        yield f"JPEG is lossy (quality {jpeg.QUALITY}); PNG or TIFF keeps the exact result"


def _lacks(target: Target, picture: Picture) -> Iterator[str]:
    pages = picture.outlines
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
        if max(page.samples.shape[:2]) > target.longest_side:
            yield f"a side of more than {target.longest_side} pixels"
