"""Read or download the clean images once, on the submitting node, and save them for the jobs."""

import hashlib
import json
from itertools import chain
from pathlib import Path

import numpy as np

from pwmf.core.disk import atomic_path, write_text
from pwmf.core.errors import InputError
from pwmf.core.planes import as_grey, central
from pwmf.core.scale import PEAK
from pwmf.core.sources import checksum
from pwmf.files.catalogue import known_images
from pwmf.files.downloads import is_at_hand, obtain
from pwmf.files.grey import read_channels, read_noisy_version
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import clean_name, images_hash, pixel_checksum, real_noisy_name
from pwmf.study.spec.image_facts import in_both_sets
from pwmf.study.spec.model import Image

_FAINTEST = 50
"""A noisy image whose range is this many times narrower than its clean one's has other units."""


def store_images(
    folder: ResultsFolder, images: list[Image], record: Path, image_dir: Path | None
) -> None:
    """Save some images in work/images/, and write a record of their checksums."""
    study, files = folder.described, {}
    (folder.work / "images").mkdir(parents=True, exist_ok=True)
    smallest = max(score.smallest_side for score in study.all_scores)
    tested: dict[str, Image] = {}
    for image in sorted(images, key=lambda image: image.split == "tune"):
        whole = _read(image, image_dir)
        # The plan has compared the files, and this finds one picture in two formats.
        content = hashlib.sha256(np.ascontiguousarray(whole).data).hexdigest()
        if image.split == "test":
            tested[content] = image
        elif content in tested:
            raise InputError(f"tune_on: {in_both_sets(image, tested[content])}")
        shots = (
            (real_noisy_name(image, seed), _read_noisy(image, path, content, whole, study.scores))
            for seed, (path, content) in enumerate(image.shots)
        )
        for name, pixels in chain([(clean_name(image), whole)], shots):
            pixels = central(pixels, image.crop) if image.crop else pixels
            if min(pixels.shape[:2]) < (side := 2 * image.border + smallest):
                raise InputError(
                    f"image {image.name} is {pixels.shape[1]}x{pixels.shape[0]}, and its border "
                    f"and the scores {', '.join(study.scores)} need {side}x{side}"
                )
            compact = np.clip(pixels, 0, PEAK).astype(np.uint8)
            pixels = compact if np.array_equal(compact, pixels) else pixels
            with atomic_path(folder.work / name) as partial:
                np.save(partial, pixels)
            files[Path(name).name] = pixel_checksum(pixels)
    write_text(record, json.dumps({"made_from": images_hash(study, images), "files": files}))


def _read(image: Image, image_dir: Path | None) -> np.ndarray:
    if image.path:
        pixels = read_channels(Path(image.path), image.given_range)
        _check_unchanged(image.path, image.checksum)
    else:
        entries = known_images(image.checksum)
        ranked = sorted(
            entries, key=lambda other: (not is_at_hand(other, image_dir), other.set != image.set)
        )
        pixels = obtain(ranked[0], image_dir)
    return np.asarray(pixels if image.colour else as_grey(pixels), np.float64)


def _read_noisy(
    image: Image, path: str, planned: str, clean: np.ndarray, scores: tuple[str, ...]
) -> np.ndarray:
    pixels = read_noisy_version(Path(path), Path(str(image.path)), image.given_range)
    _check_unchanged(path, planned)
    noisy = pixels if image.colour else as_grey(pixels)
    is_far = abs(noisy.mean() - clean.mean()) > PEAK or np.ptp(noisy) < np.ptp(clean) / _FAINTEST
    if is_far and "si_psnr" not in scores:
        raise InputError(
            f"{path} is not in the units of {image.path}: on that file's scale of 0 to 255, it "
            f"runs from {noisy.min():.4g} to {noisy.max():.4g}. Save both on one scale, "
            "or add si_psnr to the scores"
        )
    return noisy


def _check_unchanged(path: str, planned: str | None) -> None:
    if checksum(Path(path)) != planned:
        raise InputError(f"{path} has changed since the study was planned; run it again")
