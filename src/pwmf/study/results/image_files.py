"""The clean, noisy and restored images of a results folder.

Each file says what it was made from, so that nothing takes an outdated or altered one on trust.
"""

import json
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError
from pwmf.core.patience import patiently
from pwmf.core.sources import digest
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.results.inputs import Inputs
from pwmf.study.spec.model import Case, Image, Study

_LARGEST_PLAIN_TIFF = 2**32 - 2**25


def images_key(study: Study) -> str:
    """Return what the clean images are made from, and checked against."""
    return digest([(it.key, it.border, it.split) for it in study.images], study.scores)


def noisy_key(study: Study, case: Case) -> str:
    """Return what a case's noisy file is made from."""
    return digest(case.key, study.seeds[case], study.series[0].denoiser.noise_causes)


def made_from(path: Path) -> str | None:
    """Return the key that an output holds, or None if it is missing, damaged or incomplete."""
    if path.suffix == ".tif":
        return _first_label(path).get("made_from")
    record = read_record(path)
    whole = all((path.parent / name).exists() for name in record.get("files", ()))
    return record.get("made_from") if whole else None


def is_current(folder: ResultsFolder, path: Path, key: str) -> bool:
    """Whether an output has a key, and was made from the user's files as they are now."""
    if path.suffix != ".tif":
        return made_from(path) == key
    label = _first_label(path)
    if label.get("made_from") != key:
        return False
    return "inputs" not in label or not folder.present_files.changed(Inputs(**label["inputs"]))


def remove_outdated_images(folder: ResultsFolder, *, all_pictures: bool = False) -> None:
    """Remove each image whose name is that of a run or a case, but which is not its image now."""
    for path in folder.path.glob("restored/**/[!.]*.tif"):
        with suppress(InputError):  # the study no longer has this name
            run = folder.run_named(str(path.relative_to(folder.path / "restored").with_suffix("")))
            if all_pictures or not is_current(folder, path, run.key):
                path.unlink(missing_ok=True)
    for path in folder.path.glob("noisy/*/[!.]*.tif"):
        with suppress(InputError):
            case = folder.case_named(f"{path.parent.name}/{path.stem}")
            if not is_current(folder, path, noisy_key(folder.study, case)):
                path.unlink(missing_ok=True)


def outdated_noisy_cases(folder: ResultsFolder) -> list[Case]:
    """Return the cases whose files in noisy/ are missing or out of date."""
    study = folder.study
    return [
        it for it in study.seeds if not is_current(folder, folder.noisy(it), noisy_key(study, it))
    ]


def clean_name(image: Image) -> str:
    """Return the place of a clean image inside work/."""
    return f"images/{image.key}.npy"


def real_noisy_name(image: Image) -> str:
    """Return the place of a pair's noisy image inside work/."""
    return f"images/{image.key}-noisy.npy"


def pixel_checksum(pixels: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(pixels).data)


def read_clean(folder: ResultsFolder, image: Image) -> np.ndarray:
    """Return a stored clean image as float64 on 0-255."""
    return _read_stored(folder, clean_name(image))


def read_real_noisy(folder: ResultsFolder, image: Image) -> np.ndarray:
    """Return the noisy image of a pair as float64, on the clean one's scale."""
    return _read_stored(folder, real_noisy_name(image))


def _read_stored(folder: ResultsFolder, name: str) -> np.ndarray:
    path = folder.work / name
    pixels = patiently(lambda: np.load(path))
    if folder.clean_checksums.get(name) not in (None, pixel_checksum(pixels)):
        raise InputError(f"{path} has been altered; delete it, and it will be made again")
    return pixels.astype(np.float64)


def write_pages(
    path: Path, pages: Iterable[tuple[int, np.ndarray]], key: str, size: int, **facts: Any
) -> None:
    """Write one float32 page for each seed. `size` is the number of values in all of them."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        atomic_path(path) as partial,
        tifffile.TiffWriter(partial, bigtiff=4 * size > _LARGEST_PLAIN_TIFF) as file,
    ):
        for seed, pixels in pages:
            label = json.dumps(
                {"made_from": key, "seed": seed, "crc32": pixel_checksum(pixels)} | facts
            )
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


def _first_label(path: Path) -> dict[str, Any]:
    try:
        with patiently(lambda: tifffile.TiffFile(path)) as file:
            return _label(file.pages[0])
    except (FileNotFoundError, NotADirectoryError, ValueError, IndexError):
        return {}


def _label(page: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(page.description))
    except (ValueError, TypeError):
        return {}
