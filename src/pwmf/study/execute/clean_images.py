"""Read or download the clean images once, on the submitting node, and save them for the jobs."""

import json
from pathlib import Path

import numpy as np

from pwmf.core.atomic import atomic_path, write_text
from pwmf.core.errors import InputError
from pwmf.core.planes import central
from pwmf.core.scores import SSIM_WINDOW
from pwmf.core.sources import checksum
from pwmf.files.catalogue import known_images
from pwmf.files.downloads import is_at_hand, obtain
from pwmf.files.grey import as_grey, read_channels
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import clean_name, images_key, pixel_checksum
from pwmf.study.spec.model import Image


def store_images(folder: ResultsFolder, image_dir: Path | None) -> None:
    """Write work/images/, and work/images.json, which lists it."""
    study, files = folder.study, {}
    (folder.work / "images").mkdir(parents=True, exist_ok=True)
    for image in study.images:
        pixels = _read(image, image_dir)
        side = 2 * image.border + (SSIM_WINDOW if "ssim" in study.scores else 1)
        if min(pixels.shape[:2]) < side:
            raise InputError(
                f"image {image.name} is {pixels.shape[1]}x{pixels.shape[0]}, and its border "
                f"and the scores {', '.join(study.scores)} need {side}x{side}"
            )
        compact = pixels.astype(np.uint8)
        pixels = compact if np.array_equal(compact, pixels) else pixels
        with atomic_path(folder.work / clean_name(image)) as partial:
            np.save(partial, pixels)
        files[clean_name(image)] = pixel_checksum(pixels)
    record = {"made_from": images_key(study), "files": files}
    write_text(folder.work / "images.json", json.dumps(record))


def _read(image: Image, image_dir: Path | None) -> np.ndarray:
    if image.path:
        pixels = read_channels(Path(image.path))
        if checksum(Path(image.path)) != image.checksum:
            raise InputError(f"{image.path} has changed since the study was planned; run it again")
    else:
        entries = known_images(image.checksum)
        ranked = sorted(
            entries, key=lambda it: (not is_at_hand(it, image_dir), it.set != image.set)
        )
        pixels = obtain(ranked[0], image_dir)
    pixels = pixels if image.colour else as_grey(pixels)
    return central(pixels, image.crop) if image.crop else pixels
