"""Read a study file, refusing every mistake that can be seen before a job starts."""

import itertools
import math
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from pwmf.core.checks import check_p, check_sigma
from pwmf.core.errors import InputError, at, unknown
from pwmf.core.noise import IMPULSES
from pwmf.core.scores import SSIM_WINDOW
from pwmf.study.spec.axes import (
    SEEDS,
    Keys,
    OptionalText,
    Range,
    as_list,
    count_range_values,
    flag,
    many,
    one,
    whole,
)
from pwmf.study.spec.image_entries import ImageEntry, list_images
from pwmf.study.spec.method_entries import MethodEntry, ProgramEntry, distinct_labels, method_entry
from pwmf.study.spec.model import RESERVED_NAMES, Case, Noise, Series, Study, shown_cases
from pwmf.study.spec.yaml_text import read_yaml, typed

STUDY_FILE_VERSION = 1
MAX_RUNS = 2_000_000
MAX_METHODS = 100
SCORES = ("psnr", "ssim", "ds")


def _items(kind: Any, check: Any) -> PlainValidator:
    return PlainValidator(lambda x: check(as_list(x)), json_schema_input_type=kind | list[kind])


def _check_images(items: list[Any]) -> list[ImageEntry]:
    return [ImageEntry.parse({"path": x} if isinstance(x, str) else x) for x in items]


def _check_methods(items: list[Any]) -> list[Any]:
    """The items are checked later, when the folder of their functions is known."""
    if len(items) > MAX_METHODS:
        raise InputError(f"has more than {MAX_METHODS} items, the limit")
    return items


def _check_scores(items: list[Any]) -> tuple[str, ...]:
    chosen = [str(score).lower() for score in items]
    for score in set(chosen) - set(SCORES):
        raise InputError(unknown("score", score, SCORES))
    return tuple(score for score in SCORES if score == "psnr" or score in chosen)


def _check_impulses(value: Any) -> str:
    if value not in IMPULSES:
        raise InputError(unknown("kind of impulses", value, IMPULSES))
    return value


def _check_version(value: Any) -> int:
    if whole(1, math.inf)(value) > STUDY_FILE_VERSION:
        raise InputError(f"this pwmf reads versions up to {STUDY_FILE_VERSION}; upgrade it")
    return STUDY_FILE_VERSION


class Levels(Keys):
    """One item of `levels`."""

    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The standard deviation of the Gaussian noise, on a scale of 0 to 255."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """The share of the values that impulses replace."""


def _check_levels(written: Any) -> list[Levels] | None:
    return None if written is None else list(map(Levels.parse, as_list(written)))


class StudyFile(Keys):
    """A study runs each method on every combination of images, noise levels and seeds."""

    version: Annotated[int, one(int, _check_version)] = STUDY_FILE_VERSION
    """The version of the format in which this file is written."""
    name: OptionalText = None
    """The study's folder in results/. By default it is this file's name without its suffix."""
    images: Annotated[list[ImageEntry], _items(str | ImageEntry, _check_images)]
    """The clean images, which are scaled to 0-255."""
    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The standard deviation of the Gaussian noise, on a scale of 0 to 255."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """The share of the values that impulses replace."""
    levels: Annotated[Any, PlainValidator(_check_levels, Levels | list[Levels])] = None
    """In place of sigma and p, a list of their pairs, for noise levels that are not a grid."""
    clip: Annotated[Any, many(bool, flag)] = False
    """Whether the noisy image is clipped to 0-255."""
    round: Annotated[Any, many(bool, flag)] = False
    """Whether the noisy image is rounded to whole numbers."""
    impulses: Annotated[Any, many(Literal["uniform", "salt-and-pepper"], _check_impulses)] = (
        "uniform"
    )
    """Whether an impulse takes any value from 0 to 255, or one of those two."""
    whole_pixels: Annotated[Any, many(bool, flag)] = False
    """In colour, whether an impulse hits all channels of a pixel, and not each by itself."""
    colour: Annotated[bool, one(bool, flag)] = False
    """Whether colour images keep their channels. Otherwise they are made grey."""
    seeds: Annotated[Any, SEEDS] = 1
    """The number of noise draws, or a list or a range of the seeds to draw them with."""
    methods: Annotated[Any, _items(str | MethodEntry | ProgramEntry, _check_methods)] = "pwmf"
    """The methods to run, with the values of their parameters."""
    scores: Annotated[Any, _items(Literal["psnr", "ssim", "ds"], _check_scores)] = Field(
        ["psnr", "ssim"]
    )
    """What is measured. PSNR always is. `ds` is the noisy image's DS, with 9x9 windows."""
    crop: Annotated[int | None, one(int | None, whole(SSIM_WINDOW + 2))] = None
    """Use each image's central square of this side."""
    holdout: Annotated[Any, PlainValidator(typed, Literal["images", "seeds"] | None)] = None
    """What is left out in turn when the best parameters are chosen. By default it is the images,
    unless there are fewer than four of them and more seeds than images."""
    batch_size: Annotated[int | None, one(int | None, whole(1))] = None
    """The number of runs in one job. By default a job takes from a few seconds to a minute."""
    keep_noisy: Annotated[bool | None, one(bool | None, flag)] = None
    """Whether the noisy images are kept as files. By default they are, up to 2 GB and 500 pairs of
    an image and a noise level. Without the files, each job draws the same pixels itself."""


def read_study(path: Path) -> Study:
    """Return the study in a file. Any InputError names the file and the key."""
    with at(path):
        written, notices = read_yaml(path)
        if (count := count_range_values(written)) > MAX_RUNS:
            raise InputError(f"its ranges hold {count:,} values, and the limit is {MAX_RUNS:,}")
        given = StudyFile.parse(written)
        has_grid = bool(given.model_fields_set & {"sigma", "p"})
        if not has_grid and not given.levels:
            raise InputError("there is no noise: give sigma, p or both")
        if has_grid and given.levels:
            raise InputError("give either levels, or sigma and p")
        if any(given.whole_pixels) and not given.colour:
            raise InputError("whole_pixels: changes nothing in grey; add `colour: true`")
        return _expand(given, path, [f"{path}: {notice}" for notice in notices])


def _expand(given: StudyFile, path: Path, notices: list[str]) -> Study:
    folder, seeds = path.resolve().parent, given.seeds
    with at("name"):
        name = _check_name(given.name or path.stem)
    with at("images"):
        images = list_images(given.images, folder, given.crop, given.colour)
    with at("holdout"):
        holdout = _choose_holdout(given.holdout, len(images), len(seeds))
    with at("methods"):
        entries = [method_entry(entry, folder) for entry in given.methods]
    grids = [{"sigma": each.sigma, "p": each.p} for each in given.levels or [given]]
    options = {key: getattr(given, key) for key in Noise._fields[2:]}
    pairs = sum(len(grid["sigma"]) * len(grid["p"]) for grid in grids)
    case_count = len(images) * pairs * math.prod(map(len, options.values()))
    if (runs := sum(entry.run_count(case_count, seeds) for entry in entries)) > MAX_RUNS:
        raise InputError(f"the grid has {runs:,} runs, and the limit is {MAX_RUNS:,}")
    values = (it for grid in grids for it in itertools.product(*(grid | options).values()))
    levels = list(dict.fromkeys(map(Noise._make, values)))
    cases = [Case(image, level) for image in images for level in levels]
    series: list[Series] = []
    for entry, label in zip(entries, distinct_labels(entries), strict=True):
        with at(f"methods: {entry.name}"):
            series += entry.series(label, cases, seeds, given.scores, folder)
        notices += entry.notices(label, cases)
    labels = [each.label for each in series]
    for label in (label for label in labels if labels.count(label) > 1):
        raise InputError(f"methods: two have the label {label!r}")

    description = {
        "version": given.version,
        "name": name,
        "images": [image.name for image in images],
        "crop": given.crop,
        "colour": given.colour,
        **({"levels": grids} if given.levels else grids[0]),
        **options,
        "seeds": seeds,
        "scores": list(given.scores),
        "holdout": holdout and f"{holdout}s",
        "methods": [entry.description(seeds) for entry in entries],
    }
    shown = shown_cases(cases, series, len(levels))
    rest = holdout, tuple(notices), given.batch_size, given.keep_noisy
    return Study(name, tuple(series), given.scores, shown, description, *rest)


def _check_name(name: str) -> str:
    if name.startswith(".") or any(letter in "/\\{}<>" or letter < " " for letter in name):
        raise InputError(
            f"{name!r} must be one folder inside results/: no leading dot, none of /\\{{}}<>"
        )
    if len(name.encode()) > 100:
        raise InputError("is longer than 100 bytes")
    if name.strip().lower() in RESERVED_NAMES:
        raise InputError(f"results/{name} belongs to the project; choose another name")
    return name.strip()


def _choose_holdout(written: Any, images: int, seeds: int) -> str | None:
    counts = {"images": images, "seeds": seeds}
    if written is None:
        # Two or three images alone would give very wide intervals.
        kind = "images" if images >= min(4, seeds) else "seeds"
        return kind[:-1] if counts[kind] > 1 else None
    if str(written) not in counts:
        raise InputError(unknown("value", written, counts))
    if counts[written] < 2:
        raise InputError(f"needs at least two {written}")
    return written[:-1]
