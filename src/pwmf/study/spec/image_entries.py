"""The `images` of a study: catalogue names, files, folders and globs."""

import glob
import math
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import checksum
from pwmf.files.catalogue import BUNDLED, PAPER_IMAGES, SETS, bundled_path, set_images
from pwmf.files.reading import pixel_count
from pwmf.study.spec.axes import Keys, OptionalText, one, whole
from pwmf.study.spec.model import Image
from pwmf.study.spec.versions import version_of

CATALOGUE = (*BUNDLED, *PAPER_IMAGES, *SETS)


class ImageEntry(Keys):
    """One item of `images`. Text alone stands for its `path`."""

    path: OptionalText
    """A name from the catalogue, a standard set, or a file or a glob relative to the study file."""
    name: OptionalText = None
    """What the results call the image. By default it is the file's name without its suffix."""
    border: Annotated[int | None, one(int | None, whole(0, 1000))] = None
    """The number of pixels on each side that the scores leave out."""

    def images(self, folder: Path) -> list[Image]:
        named = {"name": self.name and _normal(self.name), "border": self.border}
        changes: dict = {key: value for key, value in named.items() if value is not None}
        return [replace(image, **changes) for image in _find(str(self.path), folder)]


def catalogue_image(name: str, crop: int | None = None) -> Image:
    """Return the image that the catalogue calls `name`."""
    if name in BUNDLED:
        return _cropped(_file_image(bundled_path(name)), crop)
    known = PAPER_IMAGES[name]
    return _cropped(
        Image(name, None, known.pixel_sha256, math.prod(known.shape), known.border), crop
    )


def list_images(
    entries: list[ImageEntry], folder: Path, crop: int | None, colour: bool
) -> list[Image]:
    """Return the images of a study file in `folder`, each with a name of its own."""
    images: dict[str, Image] = {}
    for entry in {(it.path, it.name, it.border): it for it in entries}.values():
        for image in entry.images(folder):
            other = images.setdefault(image.name, image)
            if other == image and image.set and not other.set:
                images[image.name] = image
            if other != image:
                raise InputError(
                    f"two images are named {image.name!r}: {other.path or 'the catalogue one'} and "
                    f"{image.path or 'the catalogue one'}; write one as {{path: ..., name: ...}}"
                )
    cropped = [_cropped(image, crop) for image in images.values()]
    return [replace(it, colour=True, pixels=3 * it.pixels) for it in cropped] if colour else cropped


def _find(text: str, folder: Path) -> list[Image]:
    if (name := text.partition("-")[0]) in SETS:
        images = [
            Image(f"{name}-{it.name}", None, it.pixel_sha256, math.prod(it.shape[:2]), set=name)
            for it in set_images(name)
        ]
        if text == name:
            return images
        for image in (it for it in images if it.name == text and not (folder / text).exists()):
            return [replace(image, set="")]
    if text in CATALOGUE:
        return [catalogue_image(text)]
    for spelling in _spellings(text):
        path = folder / Path(spelling).expanduser()
        if path.is_dir():
            raise InputError(f"{text!r} is a folder; write {text.rstrip('/') + '/*.png'!r}")
        if path.exists():
            return [_file_image(path)]
        # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
        pattern = str(Path(spelling).expanduser())
        matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        if paths := sorted(folder / match for match in matches if (folder / match).is_file()):
            return [replace(_file_image(path), set=text) for path in paths]
    if any(letter in text for letter in "*?["):
        raise InputError(f"no file in {folder} matches {text!r}")
    if "/" in text or "." in text:
        raise InputError(f"there is no file {folder / text}")
    raise InputError(unknown("image", text, CATALOGUE))


def _spellings(text: str) -> list[str]:
    """The same path as Windows writes it and as macOS stores its accents."""
    slashed = text.replace("\\", "/")
    return [text, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _file_image(path: Path) -> Image:
    pixels, place = pixel_count(path), str(path.resolve())
    return Image(_normal(path.stem), place, checksum(path), pixels, reader=version_of("images"))


def _cropped(image: Image, crop: int | None) -> Image:
    return replace(image, crop=crop, pixels=min(image.pixels, crop**2)) if crop else image
