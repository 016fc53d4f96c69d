"""The `images` of a study: catalogue names, files, folders and globs."""

import glob
import hashlib
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from pwmf.checks import check_integer
from pwmf.errors import InputError, unknown
from pwmf.images.catalogue import BUNDLED, PAPER_IMAGES, bundled_path
from pwmf.images.reading import pixel_count
from pwmf.study.axes import as_list, check_keys
from pwmf.study.model import Image
from pwmf.study.yaml_text import typed

CATALOGUE = (*BUNDLED, *PAPER_IMAGES)


def catalogue_image(name: str, crop: int | None = None) -> Image:
    """Return the image that the catalogue calls `name`."""
    if name in BUNDLED:
        return _cropped(_file_image(bundled_path(name)), crop)
    known = PAPER_IMAGES[name]
    return _cropped(Image(name, None, known.pixel_sha256, known.side**2, known.border), crop)


def list_images(entries: Any, folder: Path, crop: int | None) -> list[Image]:
    """Return the images of a study file in `folder`, each with a name of its own."""
    images: dict[str, Image] = {}
    for entry in as_list(entries):
        for image in _entry_images(entry, folder):
            other = images.setdefault(image.name, image)
            if other != image:
                raise InputError(
                    f"two images are named {image.name!r}: {other.path or 'the catalogue one'} and "
                    f"{image.path or 'the catalogue one'}; write one as {{path: ..., name: ...}}"
                )
    return [_cropped(image, crop) for image in images.values()]


def _entry_images(entry: Any, folder: Path) -> list[Image]:
    if isinstance(entry, str):
        return _find(str(entry), folder)
    check_keys(entry, ("path", "name", "border"), ("path",))
    if not all(isinstance(entry.get(key, "-"), str) and entry.get(key, "-") for key in entry):
        raise InputError("path, name and border each take one value")
    images = _find(str(entry["path"]), folder)
    if "border" in entry:
        border = check_integer("border", typed(entry["border"]), 0, 1000)
        images = [replace(image, border=border) for image in images]
    if "name" in entry:
        images = [replace(image, name=_normal(entry["name"])) for image in images]
    return images


def _find(text: str, folder: Path) -> list[Image]:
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
            return [_file_image(path) for path in paths]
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
    pixels = pixel_count(path)
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return Image(_normal(path.stem), str(path.resolve()), checksum, pixels)


def _cropped(image: Image, crop: int | None) -> Image:
    return replace(image, crop=crop, pixels=min(image.pixels, crop**2)) if crop else image
