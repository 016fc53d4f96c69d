"""What a study must know of the pixels in its files. It is remembered, as decoding them is slow."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.disk import user_cache, write_text
from pwmf.core.errors import InputError, some_of
from pwmf.core.planes import as_grey
from pwmf.core.sources import checksum as file_checksum
from pwmf.core.sources import digest
from pwmf.files.catalogue import BUNDLED, bundled_path, known_images, known_sizes
from pwmf.files.grey import describe_file, read_channels, read_noisy_version
from pwmf.study.spec.model import Image
from pwmf.study.spec.versions import version_of

_SHARE_OF_ERROR, _SHARE_OF_CONTRAST = 0.5, 0.1
"""A pair differs in exposure if a gain and an offset explain this much of its squared error, and
move it by this much of the truth's standard deviation."""


class FileFacts(NamedTuple):
    rows: int
    columns: int
    is_grey: bool
    sample_type: str
    data_range: float
    """The distance from black to white that its type and its values imply."""


def facts_of(path: Path, checksum: str) -> FileFacts:
    return FileFacts(*_remembered(lambda: describe_file(path), "file", checksum))


def catalogue_names(path: Path, checksum: str) -> list[str]:
    """Return the names of the test images whose pixels a file holds, in whatever format."""
    if facts_of(path, checksum)[:2] not in known_sizes():
        return []
    try:
        hashes = _pixel_hashes(path, checksum)
    except InputError:  # it may need the study's `data_range`, which no test image does
        return []
    known = [image.study_name for pixels in hashes for image in known_images(pixels)]
    return known + [name for name in BUNDLED if hashes & _bundled_hashes(name)]


@cache
def _bundled_hashes(name: str) -> set[str]:
    return _pixel_hashes(bundled_path(name), file_checksum(bundled_path(name)))


def _pixel_hashes(path: Path, checksum: str) -> set[str]:
    """Hash a file's pixels as the catalogue does, both as they are and in grey."""

    def hash_pixels() -> list[str]:
        pixels = read_channels(path)
        rounded = (np.rint(form).astype(np.uint8) for form in (pixels, as_grey(pixels)))
        return [hashlib.sha256(form.tobytes()).hexdigest() for form in rounded]

    return set(_remembered(hash_pixels, "pixels", checksum))


def has_other_exposure(
    clean: Path, noisy: Path, data_range: float | None, source_hash: str
) -> bool:
    """Whether a pair's images differ much in gain or in offset. `source_hash` names them."""

    def compare() -> bool:
        truth = as_grey(read_channels(clean, data_range))
        error = as_grey(read_noisy_version(noisy, clean, data_range)) - truth
        centred = truth - truth.mean()
        along = np.mean(error * centred) ** 2 / power if (power := np.mean(centred**2)) else 0
        least = max(_SHARE_OF_ERROR * np.mean(error**2), _SHARE_OF_CONTRAST**2 * power)
        return bool(along + error.mean() ** 2 > least)

    return bool(
        _remembered(
            compare, "exposure", source_hash, data_range, _SHARE_OF_ERROR, _SHARE_OF_CONTRAST
        )
    )


def _remembered(work: Callable[[], Any], *arguments: Any) -> Any:
    note = user_cache() / "image-facts" / digest(version_of("images"), *arguments)
    with suppress(OSError, ValueError):
        return json.loads(note.read_bytes())
    found = work()
    with suppress(OSError):
        write_text(note, json.dumps(found))
    return found


def in_both_sets(tuning: Image, tested: Image) -> str:
    also = "" if tuning.name == tested.name else f", as {tested.name}"
    return (
        f"the image {tuning.name} is in `images` too{also}, where its score would not be held out; "
        "remove it from one of the two"
    )


def image_cautions(images: list[Image], objective: str) -> Iterator[str]:
    """Yield what makes their scores mislead."""
    together = defaultdict(list)
    for image in (image for image in images if image.found_at and not image.given_range):
        kind = image.set or facts_of(Path(str(image.path)), image.checksum).sample_type
        together[image.split, kind].append(image)
    for group in together.values():
        ranges = sorted({image.data_range: image.name for image in reversed(group)}.items())
        if len(ranges) > 1:
            examples = some_of([f"{width:g} for {name}" for width, name in ranges])
            yield (
                f"Warning: files that are averaged together were read with different ranges "
                f"({examples}), so the same noise gives them different scores; give `data_range`."
            )
    if objective != "si_psnr" and (
        names := [image.name for image in images if image.has_other_exposure]
    ):
        yield (
            f"Warning: the noisy file has another exposure or black level than the truth for "
            f"{some_of(names)}, so PSNR mostly measures brightness; add si_psnr to `scores`, and "
            "make it the `objective`."
        )


def grey_files(images: list[Image]) -> Iterator[str]:
    def is_grey(image: Image) -> bool:
        if image.path:
            return facts_of(Path(image.path), image.checksum).is_grey
        return len(known_images(image.checksum)[0].shape) == 2

    if names := [image.name for image in images if image.colour and is_grey(image)]:
        yield f"The study is in colour, but methods get a 2-D array for the grey {some_of(names)}."
