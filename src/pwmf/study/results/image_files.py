"""The clean, noisy and restored images of a results folder.

Each file says what it was made from, so that nothing takes an outdated or altered one on trust.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from pwmf.core.disk import atomic_path, patiently, signature
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import Inputs
from pwmf.study.results.names import RunName, file_name, level_name, score_folders
from pwmf.study.results.records import read_record
from pwmf.study.spec.model import Case, Image, Study
from pwmf.study.spec.noise_level import Noise
from pwmf.study.spec.stored import from_plain

_MANY_IMAGES = 100
_LARGEST_PLAIN_TIFF = 2**32 - 2**25


def images_job(study: Study, image: Image) -> str:
    """Return the name of the job that saves a clean image, which is most often the image's own.

    A standard set has one job, so that a failed download is reported once. So has a whole study if
    it has many images, or if those of its `tune_on` must be compared with the others.
    """
    if study.has_tuning_images or len(study.images) > _MANY_IMAGES:
        return "all"
    return file_name(image.set if image.set and not image.path else image.name)


def images_by_job(study: Study) -> dict[str, list[Image]]:
    found = defaultdict(list)
    for image in study.images:
        found[images_job(study, image)].append(image)
    return dict(found)


def images_hash(study: Study, images: list[Image]) -> str:
    """Return what some clean images are made from, and checked against."""
    smallest = max(score.smallest_side for score in study.all_scores)
    return digest([(image.hash, image.border, image.split) for image in images], smallest)


def noisy_hash(study: Study, case: Case) -> str:
    """Return what a case's noisy file is made from."""
    return digest(
        case.hash, study.seeds_by_case[case], study.run_groups[0].denoiser.noise_fingerprints
    )


def made_from(path: Path) -> str | None:
    """Return the hash that an output holds, or None if it is missing, damaged or incomplete."""
    if path.suffix == ".tif":
        return _first_label(path).get("made_from")
    record = read_record(path)
    whole = all((path.parent / name).exists() for name in record.get("files", ()))
    return record.get("made_from") if whole else None


def is_current(folder: ResultsFolder, path: Path, source_hash: str) -> bool:
    """Whether an output has a hash, and was made from the user's files as they are now."""
    if path.suffix != ".tif":
        return made_from(path) == source_hash
    label = _first_label(path)
    if label.get("made_from") != source_hash:
        return False
    return "inputs" not in label or not folder.present_files.changed(
        from_plain(Inputs, label["inputs"])
    )


def is_current_picture(folder: ResultsFolder, path: Path, name: RunName) -> bool:
    """Whether a file in restored/ is the image that its name stands for now."""
    run_group = folder.run_group_named(name)
    if not (name.is_best and run_group.axes):
        return is_current(folder, path, folder.run_named(name).hash)
    label = _first_label(path)
    is_chosen_now = label.get("chosen_from", "") == choosing_hash(folder, run_group.label, name)
    return is_chosen_now and is_current(folder, path, label["made_from"])


def choosing_scores(study: Study, label: str, noise: Noise) -> str:
    """Return the name of the job whose scores choose a method's best setting at a noise level."""
    return f"{score_folders(list(study.methods))[label]}/{level_name(noise)}"


def choosing_hash(folder: ResultsFolder, label: str, name: RunName) -> str | None:
    job = choosing_scores(folder.study, label, folder.case_named(name.case).noise)
    return read_record(folder.scores_record(job)).get("made_from")


def remove_outdated_images(folder: ResultsFolder) -> None:
    """Remove each image whose name is that of a run or a case, but which is not its image now."""
    for path in folder.path.glob("restored/**/[!.]*.tif"):
        name = str(path.relative_to(folder.path / "restored"))
        with _unless_replaced(path) as remove:
            remove(not is_current_picture(folder, path, RunName.parse(name)))
    for path in folder.path.glob("noisy/*/[!.]*.tif"):
        with _unless_replaced(path) as remove:
            case = folder.case_named(f"{path.parent.name}/{path.stem}")
            remove(not is_current(folder, path, noisy_hash(folder.study, case)))


@contextmanager
def _unless_replaced(path: Path) -> Iterator[Callable[[bool], None]]:
    """Yield a function that removes a file, unless a job has written it while it was judged."""
    judged = signature(path)

    def remove(is_outdated: bool) -> None:
        if is_outdated and signature(path) == judged:
            path.unlink(missing_ok=True)

    with suppress(InputError):  # the study no longer has this name
        yield remove


def clean_name(image: Image) -> str:
    """Return the place of a clean image inside work/."""
    return f"images/{image.hash}.npy"


def real_noisy_name(image: Image, seed: int) -> str:
    """Return the place of one of a pair's noisy images inside work/."""
    return f"images/{image.hash}-noisy{seed or ''}.npy"


def pixel_checksum(pixels: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(pixels).data)


def read_clean(folder: ResultsFolder, image: Image) -> np.ndarray:
    """Return a stored clean image as float64 on 0-255."""
    return _read_stored(folder, image, clean_name(image))


def read_real_noisy(folder: ResultsFolder, image: Image, seed: int) -> np.ndarray:
    """Return the noisy image of a pair as float64, on the clean one's scale."""
    return _read_stored(folder, image, real_noisy_name(image, seed))


def _read_stored(folder: ResultsFolder, image: Image, name: str) -> np.ndarray:
    path, record = folder.work / name, folder.images_record(images_job(folder.described, image))
    pixels = patiently(lambda: np.load(path))
    if _checksums(record, str(signature(record))).get(path.name) not in (
        None,
        pixel_checksum(pixels),
    ):
        raise InputError(f"{path} has been altered; delete it, and it will be made again")
    return pixels.astype(np.float64)


@lru_cache(1)
def _checksums(record: Path, _signature: str) -> dict[str, int]:
    return read_record(record).get("files", {})


def write_pages(
    path: Path, pages: Iterable[tuple[int, np.ndarray]], source_hash: str, size: int, **facts: Any
) -> None:
    """Write one float32 page for each seed. `size` is the number of values in all of them."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        atomic_path(path) as partial,
        tifffile.TiffWriter(partial, bigtiff=4 * size > _LARGEST_PLAIN_TIFF) as file,
    ):
        for seed, pixels in pages:
            label = json.dumps(
                {"made_from": source_hash, "seed": seed, "crc32": pixel_checksum(pixels)} | facts
            )
            colour = "rgb" if pixels.ndim == 3 else "minisblack"
            file.write(pixels, photometric=colour, description=label, metadata=None)


def read_page(path: Path, source_hash: str, number: int = 0) -> np.ndarray:
    """Return a page of a file that `write_pages` wrote with this hash."""

    def read() -> tuple[np.ndarray, dict[str, Any]]:
        with tifffile.TiffFile(path) as file:
            page = file.pages[min(number, len(file.pages) - 1)]
            return page.asarray(), _label(page)

    pixels, label = patiently(read)
    if (label.get("made_from"), label.get("crc32")) != (source_hash, pixel_checksum(pixels)):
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
