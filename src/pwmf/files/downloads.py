"""Getting an image of the catalogue: from the user's folder, from the cache, or by download."""

import hashlib
import time
from pathlib import Path

import numpy as np

from pwmf.core.disk import atomic_path, user_cache
from pwmf.core.errors import InputError
from pwmf.core.planes import as_grey
from pwmf.files.catalogue import KnownImage
from pwmf.files.grey import read_channels

_DOWNLOAD_TIMEOUT_SECONDS = 30
RETRY_PAUSES = (1.0, 2.0, 4.0)
"""Seconds to wait before each further try at an address whose failure may pass."""
_SUFFIXES = (".png", ".bmp", ".tif", ".tiff", ".pgm")


def cache_folder() -> Path:
    """Return the folder that downloads are kept in."""
    return user_cache() / "images"


def is_at_hand(image: KnownImage, folder: Path | None) -> bool:
    """Whether `obtain` would find a file without downloading."""
    return bool(_files_named(image, folder) or _files_named(image, cache_folder()))


def obtain(image: KnownImage, folder: Path | None) -> np.ndarray:
    """Return verified pixels from `folder`, or from the cache, or downloaded into the cache."""
    problems: list[str] = []
    for place in (folder, cache_folder()):
        for path in _files_named(image, place):
            try:
                return _verified(image, path)
            except InputError as error:
                problems.append(f"{path}: {str(error).removeprefix(f'{path}: ')}")
        # A wrong file in the user's own folder is theirs to know of; the cache can be mended.
        if problems and place == folder:
            raise InputError(_failure(image, problems))
    for address in image.addresses:
        try:
            return _download(image, address)
        except (OSError, InputError) as error:
            problems.append(f"{address}: {error}")
    raise InputError(_failure(image, problems))


def _files_named(image: KnownImage, folder: Path | None) -> list[Path]:
    """A set has a folder of its name. The paper's images may also lie in `folder` itself."""
    if folder is None or not folder.is_dir():
        return []
    parents = (place for place in (folder, folder / "sets") if place.is_dir())
    places = [path for at in parents for path in at.iterdir() if path.name.lower() == image.set]
    places += [folder] * (image.set in ("paper", folder.name.lower()))
    names = {image.name + suffix for suffix in _SUFFIXES}
    return sorted(
        path for at in places if at.is_dir() for path in at.iterdir() if path.name.lower() in names
    )


def _verified(image: KnownImage, path: Path) -> np.ndarray:
    pixels = read_channels(path)
    rounded = np.rint(as_grey(pixels) if len(image.shape) == 2 else pixels).astype(np.uint8)
    if (rounded.shape, hashlib.sha256(rounded.tobytes()).hexdigest()) != (
        image.shape,
        image.pixel_sha256,
    ):
        raise InputError(f"its pixels are not those of {_title(image)} (wrong checksum)")
    return rounded.astype(np.float64)


def _download(image: KnownImage, address: str) -> np.ndarray:
    target = cache_folder() / _place(image, address)
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as partial:
        _fetch(address, partial)
        return _verified(image, partial)


def _fetch(address: str, target: Path) -> None:
    from pooch import HTTPDownloader  # slow to import

    for pause in (*RETRY_PAUSES, None):
        try:
            HTTPDownloader(timeout=_DOWNLOAD_TIMEOUT_SECONDS)(address, str(target), None)
            return
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", 500)
            if pause is None or (status < 500 and status not in (408, 429)):
                raise
            time.sleep(pause)


def _place(image: KnownImage, address: str) -> Path:
    return Path("" if image.set == "paper" else image.set, image.name + Path(address).suffix)


def _title(image: KnownImage) -> str:
    owner = "the paper" if image.set == "paper" else image.set
    return f"{owner}'s image {image.name!r}"


def _failure(image: KnownImage, problems: list[str]) -> str:
    return "\n".join(
        [
            f"cannot get {_title(image)}:",
            *(f"  {problem}" for problem in problems),
            f"Save it as {_place(image, image.addresses[0])} in a folder that "
            f"PWMF_IMAGES names; it is at {image.addresses[0]}",
            "Or run `pwmf run demo`, which needs no download.",
        ]
    )
