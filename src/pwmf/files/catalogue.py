"""The test images that studies name: the paper's seven, and those that scikit-image bundles."""

import hashlib
import os
import time
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError
from pwmf.files.grey import read_grey

BUNDLED = ("camera", "grass", "chelsea", "astronaut", "coffee", "brick", "gravel")
"""Public-domain and CC0 images."""

_DOWNLOAD_TIMEOUT_SECONDS = 30
RETRY_PAUSES = (1.0, 2.0, 4.0)
"""Seconds to wait before each further try at an address whose failure may pass."""
_SUFFIXES = (".png", ".bmp", ".tif", ".tiff", ".pgm")


@dataclass(frozen=True)
class PaperImage:
    """An image that may not be redistributed, known by the SHA-256 of its 8-bit pixels."""

    name: str
    side: int
    pixel_sha256: str
    addresses: tuple[str, ...]
    border: int = 0
    """Pixels on each side that the paper leaves out of its scores."""


_HOST = "https://raw.githubusercontent.com"
_DNCNN = f"{_HOST}/cszn/DnCNN/e93b27812d3ff523a3a79d19e5e50d233d7a8d0a/testsets"
_SWINIR = f"{_HOST}/JingyunLiang/SwinIR/6545850fbf8df298df73d81f3e8cba638787c8bd/testsets"


def _mirrored(path: str) -> tuple[str, str]:
    return f"{_DNCNN}/{path}", f"{_SWINIR}/{path}"


PAPER_IMAGES = {
    image.name: image
    for image in (
        PaperImage(
            "lena",
            512,
            "3398ca972eaab19f8331f080d8161d928db87693d1ed5c8a94381d350828a462",
            _mirrored("Set12/08.png"),
        ),
        PaperImage(
            "bridge",
            512,
            "5dcb11614ab9734cbe24263b7abadf879df0c54a7b3b950de7f046d905fc4fa5",
            (
                f"{_DNCNN}/Set14/bridge.bmp",
                f"{_HOST}/jbhuang0604/SelfExSR/8f6dd8c1d20cb7e8792a7177b4f6fd677633f598"
                "/data/Set14/image_SRF_2/img_003_SRF_2_HR.png",
            ),
        ),
        PaperImage(
            "peppers256",
            256,
            "9354428e02da09055930ae27e43676de960a9b9c77fd517a60adeeadbcd4eada",
            _mirrored("Set12/03.png"),
            border=1,
        ),
        PaperImage(
            "peppers512",
            512,
            "68584d27bde708f5c0aede879c3ea699bdeefd615d9b6466fc954f095738589b",
            _mirrored("classic5/peppers.bmp"),
            border=1,
        ),
        PaperImage(
            "boats",
            512,
            "b292548c463580074f3032fdecf2c1873114b797d0827a1e52e9ef37c99989f7",
            _mirrored("Set12/10.png"),
        ),
        PaperImage(
            "barbara",
            512,
            "79f36e2eeecf465a6e14b7c547969bb8c3bf5ab8e832205b95ba040fe012e927",
            _mirrored("Set12/09.png"),
        ),
        PaperImage(
            "cameraman",
            512,
            "fdb7a9ae0d909363299532567f728237714cf10b9e3441ee530aa8f802923cfe",
            (
                f"{_HOST}/JuliaImages/TestImages.jl/e6010ed73b376ffb2c0c7d2e67a6842092054424"
                "/images/cameraman.tif",
                f"{_HOST}/mohammadimtiazz/standard-test-images-for-Image-Processing"
                "/e14c591b5188b695f0b47555542bcd46d853916a/standard_test_images/cameraman.tif",
            ),
        ),
    )
}


def bundled_path(name: str) -> Path:
    """Return the file of one of scikit-image's images."""
    return Path(str(files("skimage") / "data" / f"{name}.png"))


def cache_folder() -> Path:
    """Return the folder that downloads are kept in."""
    return Path(os.environ.get("PWMF_CACHE") or user_cache_path("pwmf")) / "images"


def is_at_hand(image: PaperImage, folder: Path | None) -> bool:
    """Whether `obtain` would find a file without downloading."""
    return bool(_files_named(image, folder) or _files_named(image, cache_folder()))


def obtain(image: PaperImage, folder: Path | None) -> np.ndarray:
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


def _files_named(image: PaperImage, folder: Path | None) -> list[Path]:
    if folder is None or not folder.is_dir():
        return []
    names = {image.name + suffix for suffix in _SUFFIXES}
    return sorted(path for path in folder.iterdir() if path.name.lower() in names)


def _verified(image: PaperImage, path: Path) -> np.ndarray:
    pixels = read_grey(path)
    rounded = np.rint(pixels).astype(np.uint8)
    if hashlib.sha256(rounded.tobytes()).hexdigest() != image.pixel_sha256:
        raise InputError(f"its pixels are not those of the paper's {image.name} (wrong checksum)")
    return rounded.astype(np.float64)


def _download(image: PaperImage, address: str) -> np.ndarray:
    target = cache_folder() / (image.name + Path(address).suffix)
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


def _failure(image: PaperImage, problems: list[str]) -> str:
    return "\n".join(
        [
            f"cannot get the paper's image {image.name!r}:",
            *(f"  {problem}" for problem in problems),
            f"Save it as {image.name}{Path(image.addresses[0]).suffix} in a folder that "
            f"PWMF_IMAGES names; it is at {image.addresses[0]}",
            "Or run `pwmf run demo`, which needs no download.",
        ]
    )
