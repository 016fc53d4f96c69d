"""Match clean images with their real noisy versions."""

import unicodedata
from dataclasses import replace
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.core.sources import checksum
from pwmf.files.grey import image_shape
from pwmf.study.spec.model import Image


def image_name(text: str) -> str:
    """Return a name that is the same however the file system stores its accents."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def paired(images: list[Image], noisy_files: list[Path], colour: bool) -> list[Image]:
    """Give each image its partner. One file and one image are a pair, whatever their names."""
    if len(images) == len(noisy_files) == 1 and not images[0].set:
        return [_pair(images[0], noisy_files[0], colour)]
    partners: dict[str, Path] = {}
    for path in noisy_files:
        if (other := partners.setdefault(image_name(path.stem), path)) != path:
            raise InputError(f"noisy: {other} and {path} have one name, so neither can be matched")
    for image in (it for it in images if it.name not in partners):
        raise InputError(f"noisy: no file is named {image.name!r}, as {image.path or 'one'} is")
    for name in sorted(partners.keys() - {image.name for image in images}):
        raise InputError(f"noisy: {partners[name]} has no clean image of the same name")
    return [_pair(image, partners[image.name], colour) for image in images]


def _pair(image: Image, noisy: Path, colour: bool) -> Image:
    if image.path is None:
        raise InputError(f"noisy: needs a file as its path, and {image.name} is in the catalogue")
    if noisy.samefile(image.path):
        raise InputError(f"noisy: {noisy} is the clean image itself")
    clean_shape, noisy_shape = (_shape(path, colour) for path in (Path(image.path), noisy))
    if clean_shape != noisy_shape:
        raise InputError(
            f"noisy: the two images of a pair differ in shape: {image.path} is {clean_shape}, and "
            f"{noisy} is {noisy_shape}"
        )
    files, place = [*image.found_at, str(noisy)], str(noisy.resolve())
    return replace(image, found_at=files, noisy_path=place, noisy_checksum=checksum(noisy))


def _shape(path: Path, colour: bool) -> str:
    rows, columns, is_grey = image_shape(path)
    return f"{columns}x{rows}" + (" in colour" if colour and not is_grey else "")
