"""The keys of a study file."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from pwmf.core.checks import check_p, check_sigma
from pwmf.core.errors import InputError
from pwmf.core.noise import check_impulses
from pwmf.core.scores import SSIM_WINDOW
from pwmf.study.spec.axes import (
    SEEDS,
    OptionalText,
    Range,
    StrictModel,
    as_list,
    flag,
    many,
    one,
    text,
    whole,
)
from pwmf.study.spec.entries import Levels, NoiseEntry, ScoreEntry, noise_entry
from pwmf.study.spec.image_entries import ImageEntry
from pwmf.study.spec.method_entries import MethodEntry, ProgramEntry
from pwmf.study.spec.presentation import Detail, TableLayout, check_latex_labels
from pwmf.study.spec.yaml_text import typed

STUDY_FILE_VERSION = 1
MAX_METHODS = 100
MAX_TRIALS = 1000


def _items(kind: Any, check: Any) -> PlainValidator:
    return PlainValidator(lambda x: check(as_list(x)), json_schema_input_type=kind | list[kind])


def _optional_items(kind: Any, check: Any) -> PlainValidator:
    return PlainValidator(
        lambda x: [] if x is None else check(as_list(x)), json_schema_input_type=kind | list[kind]
    )


def _check_images(items: list[Any]) -> list[ImageEntry]:
    return [ImageEntry.parse({"path": x} if isinstance(x, str) else x) for x in items]


def _check_methods(items: list[Any]) -> list[Any]:
    """The items are checked later, when the folder of their functions is known."""
    if len(items) > MAX_METHODS:
        raise InputError(f"has more than {MAX_METHODS} items, the limit")
    return items


def _check_scores(items: list[Any]) -> list[ScoreEntry]:
    return [ScoreEntry.parse(x if isinstance(x, dict) else {"name": x}) for x in items]


def _check_details(items: list[Any]) -> list[Detail]:
    return [Detail.parse({"image": x} if isinstance(x, str) else x) for x in items]


def _check_noise(items: list[Any]) -> list[NoiseEntry]:
    return list(map(noise_entry, items))


def _check_version(value: Any) -> int:
    if whole(1, math.inf)(value) > STUDY_FILE_VERSION:
        raise InputError(f"this pwmf reads versions up to {STUDY_FILE_VERSION}; upgrade it")
    return STUDY_FILE_VERSION


def _check_levels(written: Any) -> list[Levels] | None:
    return None if written is None else list(map(Levels.parse, as_list(written)))


class Scoring(StrictModel):
    """What is done to every method's result before it is scored, in this order."""

    clip: Annotated[bool, one(bool, flag)] = False
    """Whether it is clipped to 0-255."""
    round: Annotated[bool, one(bool, flag)] = False
    """Whether it is rounded to whole numbers, as saving it in 8 bits does."""
    luma: Annotated[bool, one(bool, flag)] = False
    """In colour, whether only the luma 0.299 R + 0.587 G + 0.114 B of both images is scored."""

    @property
    def words(self) -> str:
        return " ".join(step for step, is_on in self if is_on)


def _optional_keys(kind: type[StrictModel]) -> PlainValidator:
    return PlainValidator(lambda x: kind.parse({} if typed(x) is None else x), kind)


class StudyFile(StrictModel):
    """A study runs each method on every combination of images, noise levels and seeds."""

    version: Annotated[int, one(int, _check_version)] = STUDY_FILE_VERSION
    """The version of the format in which this file is written."""
    name: OptionalText = None
    """The study's folder in results/. By default it is this file's name without its suffix, or
    `study` for a study inside config.yaml."""
    images: Annotated[list[ImageEntry], _items(str | ImageEntry, _check_images)]
    """The clean images, which are scaled to 0-255."""
    tune_on: Annotated[Any, _optional_items(str | ImageEntry, _check_images)] = None
    """Other images, on which each method's setting is chosen. Only the winner then runs on
    `images`, beside the method's defaults."""
    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The standard deviation of the Gaussian noise, on a scale of 0 to 255."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """The share of the values that impulses replace."""
    levels: Annotated[Any, PlainValidator(_check_levels, Levels | list[Levels])] = None
    """In place of sigma and p, a list of their pairs, for noise levels that are not a grid."""
    noise: Annotated[Any, _optional_items(str | NoiseEntry, _check_noise)] = None
    """Other kinds of noise, beside or in place of sigma, p and levels."""
    clip: Annotated[Any, many(bool, flag)] = False
    """Whether the noisy image is clipped to 0-255."""
    round: Annotated[Any, many(bool, flag)] = False
    """Whether the noisy image is rounded to whole numbers."""
    impulses: Annotated[Any, many(Literal["uniform", "salt-and-pepper"], check_impulses)] = (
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
    trials: Annotated[int, one(int, whole(1, MAX_TRIALS))] = 50
    """The number of settings that each searched method tries, at each noise level."""
    scores: Annotated[Any, _items(str | ScoreEntry, _check_scores)] = Field(["psnr", "ssim"])
    """What is measured. PSNR always is."""
    scoring: Annotated[Any, _optional_keys(Scoring)] = None
    """What is done to every method's result before its scores. By default nothing is."""
    objective: Annotated[str, PlainValidator(text, str)] = "psnr"
    """The score by which settings are chosen and methods are ranked."""
    crop: Annotated[int | None, one(int | None, whole(SSIM_WINDOW + 2))] = None
    """Use each image's central square of this side."""
    holdout: Annotated[Any, PlainValidator(typed, Literal["images", "seeds"] | None)] = None
    """What is left out in turn when the best parameters are chosen. By default it is the images,
    unless there are fewer than four of them and more seeds than images."""
    quoted: OptionalText = None
    """A CSV file of other papers' numbers for the leaderboard. Its columns are method, images,
    sigma, p, one or more scores, and optionally noise and source."""
    table: Annotated[Any, _optional_keys(TableLayout)] = None
    """What the leaderboard shows."""
    latex_labels: Annotated[Any, PlainValidator(check_latex_labels, dict[str, str])] = None
    """The LaTeX to write in the tables' LaTeX files for some methods, images, sets, noise levels
    or ablated parameters."""
    details: Annotated[Any, _optional_items(str | Detail, _check_details)] = None
    """The regions that the figure `crops` enlarges. By default pwmf chooses one for each set."""
    batch_size: Annotated[int | None, one(int | None, whole(1))] = None
    """The number of runs in one job. By default a job has all the runs of one method at one
    noise level, unless those are expected to take more than about half a minute."""
    keep_noisy: Annotated[bool | None, one(bool | None, flag)] = None
    """Whether the noisy images are kept as files. By default they are, up to 2 GB and 500 pairs of
    an image and a noise level. Without the files, each job draws the same pixels itself."""
    recheck: Annotated[bool, one(bool, flag)] = True
    """When anything in the study file's folder has changed, repeat one stored run of each method
    that runs your code, and compute that method's runs again if it differs."""
