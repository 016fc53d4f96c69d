"""The clean, noisy and restored images of a results folder.

Each file says what it was made from, so that nothing takes an outdated or altered one on trust.
"""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError
from pwmf.core.patience import patiently
from pwmf.core.sources import digest
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.spec.model import Case, Image, Study

_LARGEST_PLAIN_TIFF = 2**32 - 2**25


def images_key(study: Study) -> str:
    """Return what the clean images are made from, and checked against."""
    return digest([(image.key, image.border) for image in study.images], study.scores)


def noisy_key(study: Study, case: Case) -> str:
    """Return what a case's noisy file is made from."""
    return digest(case.key, study.seeds[case], study.series[0].denoiser.noise_causes)


def made_from(path: Path) -> str | None:
    """Return the key that an output holds, or None if it is missing, damaged or incomplete."""
    if path.suffix == ".tif":
        try:
            with patiently(lambda: tifffile.TiffFile(path)) as file:
                return _label(file.pages[0]).get("made_from")
        except (FileNotFoundError, ValueError, IndexError):
            return None
    record = read_record(path)
    whole = all((path.parent / name).exists() for name in record.get("files", ()))
    return record.get("made_from") if whole else None


def outdated_noisy_cases(folder: ResultsFolder) -> list[Case]:
    """Return the cases whose files in noisy/ are missing or out of date."""
    study = folder.study
    return [it for it in study.seeds if made_from(folder.noisy(it)) != noisy_key(study, it)]


def clean_name(image: Image) -> str:
    """Return the place of a clean image inside work/."""
    return f"images/{image.key}.npy"


def pixel_checksum(pixels: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(pixels).data)


def read_clean(folder: ResultsFolder, image: Image) -> np.ndarray:
    """Return a stored clean image as float64 on 0-255."""
    path = folder.work / clean_name(image)
    pixels = patiently(lambda: np.load(path))
    if folder.clean_checksums.get(clean_name(image)) not in (None, pixel_checksum(pixels)):
        raise InputError(f"{path} has been altered; delete it, and it will be made again")
    return pixels.astype(np.float64)


def write_pages(path: Path, pages: Iterable[tuple[int, np.ndarray]], key: str, size: int) -> None:
    """Write one float32 page for each seed. `size` is the number of values in all of them."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        atomic_path(path) as partial,
        tifffile.TiffWriter(partial, bigtiff=4 * size > _LARGEST_PLAIN_TIFF) as file,
    ):
        for seed, pixels in pages:
            label = json.dumps({"made_from": key, "seed": seed, "crc32": pixel_checksum(pixels)})
            colour = "rgb" if pixels.ndim == 3 else "minisblack"
            file.write(pixels, photometric=colour, description=label, metadata=None)


def read_page(path: Path, key: str, number: int = 0) -> np.ndarray:
    """Return a page of a file that `write_pages` wrote with this key."""

    def read() -> tuple[np.ndarray, dict[str, Any]]:
        with tifffile.TiffFile(path) as file:
            page = file.pages[min(number, len(file.pages) - 1)]
            return page.asarray(), _label(page)

    pixels, label = patiently(read)
    if (label.get("made_from"), label.get("crc32")) != (key, pixel_checksum(pixels)):
        raise InputError(f"{path} has been altered; delete it, and it will be made again")
    return pixels


def _label(page: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(page.description))
    except (ValueError, TypeError):
        return {}
