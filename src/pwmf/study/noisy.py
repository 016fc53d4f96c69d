"""The seeded noisy images. Drawing one is quicker than reading it, so each job draws its own."""

from pathlib import Path
from typing import Any

import numpy as np

from pwmf.atomic import atomic_path
from pwmf.noise import add_noise
from pwmf.scale import PEAK
from pwmf.study.model import Case, Image, Study
from pwmf.study.store import Store

PICTURE_SIDE = 640
"""Larger images are shown by their centre."""


def clean_image(store: Store, image: Image) -> np.ndarray:
    """Return a stored image as float64 on 0-255."""
    return np.load(store.image(image.key)).astype(np.float64)


def noisy_image(clean: np.ndarray, case: Case, seed: int) -> np.ndarray:
    """Return the noisy image that every method gets for this case and repetition."""
    return add_noise(
        clean,
        case.sigma,
        case.p,
        seed=case.noise_seed(seed),
        data_range=PEAK,
        clip=case.clip,
        round=case.round,
    )


def central(image: np.ndarray, side: int) -> np.ndarray:
    """Return the centre of an image, at most `side` pixels each way."""
    top, left = (max(0, (size - side) // 2) for size in image.shape)
    return image[top : top + side, left : left + side]


def as_picture(image: np.ndarray) -> np.ndarray:
    """Return what figures and the report show of an image."""
    return np.rint(np.clip(central(image, PICTURE_SIDE), 0, PEAK)).astype(np.uint8)


def write_shown_cases(study: Study, path: Path) -> None:
    """Save the clean and noisy pictures of the shown cases."""
    pictures: dict[str, Any] = {}
    for case in study.shown:
        clean = clean_image(Store(study.folder), case.image)
        pictures[f"{case.key}-clean"] = as_picture(clean)
        pictures[f"{case.key}-noisy"] = as_picture(noisy_image(clean, case, study.shown_seed))
    with atomic_path(path) as partial:
        np.savez_compressed(partial, **pictures)
