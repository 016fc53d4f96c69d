"""Convert the clean images to grey once, on the submitting node."""

from pathlib import Path

import numpy as np

from pwmf.atomic import atomic_path
from pwmf.errors import InputError
from pwmf.images.catalogue import PAPER_IMAGES, obtain
from pwmf.images.grey import read_grey
from pwmf.metrics import SSIM_WINDOW
from pwmf.study.model import Image, Study
from pwmf.study.noisy import central
from pwmf.study.store import Store


def store_images(study: Study) -> None:
    """Read or download every image of the study, and save it where jobs will look."""
    for image in study.images:
        pixels = _read(image, study.image_dir)
        side = 2 * image.border + (SSIM_WINDOW if "ssim" in study.scores else 1)
        if min(pixels.shape) < side:
            raise InputError(
                f"image {image.name} is {pixels.shape[1]}x{pixels.shape[0]}, and its border "
                f"and the scores {', '.join(study.scores)} need {side}x{side}"
            )
        compact = pixels.astype(np.uint8)
        target = Store(study.folder).image(image.key)
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(target) as partial:
            np.save(partial, compact if np.array_equal(compact, pixels) else pixels)


def _read(image: Image, image_dir: Path | None) -> np.ndarray:
    pixels = read_grey(Path(image.path)) if image.path else None
    if pixels is None:
        known = (known for known in PAPER_IMAGES.values() if known.pixel_sha256 == image.checksum)
        pixels = obtain(next(known), image_dir)
    return central(pixels, image.crop) if image.crop else pixels
