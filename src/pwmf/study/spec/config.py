"""config.yaml: which study is built, and the settings of the built-in ones."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, PlainValidator

from pwmf.core.checks import check_p, check_sigma
from pwmf.core.errors import InputError, error_context, unknown
from pwmf.core.scores import SSIM_WINDOW
from pwmf.study.spec.axes import Names, Range, StrictModel, as_list, flag, many, one, whole
from pwmf.study.spec.entries import Levels
from pwmf.study.spec.yaml_text import as_unquoted, typed

STEPS = ("images", "noise", "measure", "denoise", "collect", "tables", "figures", "page")
"""The rules that can be targets, as `all_tables` or in `pwmf run` as `tables`."""
PAPER_STEPS = ("similarity", "theorems", "timing")
STEPS_ON_REQUEST = ("cost",)

_TableName = Literal["table3", "table4", "table5", "table6", "table7"]
PAPER_TABLES = get_args(_TableName)
_Name = Annotated[str | None, PlainValidator(lambda x: str(x) if x else None, str | None)]


def _study(value: Any) -> Any:
    if isinstance(value, list):
        raise InputError("must be a name, a path, or the keys of a study")
    return as_unquoted(value) if isinstance(value, Mapping) else str(value) if value else None


def _methods(value: Any) -> list[Any]:
    return [] if not value or typed(value) is None else as_list(as_unquoted(value))


def _levels(written: Any) -> list[Levels] | None:
    return None if written is None else list(map(Levels.parse, as_list(written)))


class TableGrid(StrictModel):
    """The images and noise levels of one table. A key that is left out keeps the paper's values."""

    images: Names = Field([])
    """Names of the paper's seven images, or of the seven free ones."""
    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The standard deviation of the Gaussian noise, on a scale of 0 to 255."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """The share of the pixels that impulses replace."""
    levels: Annotated[Any, PlainValidator(_levels, Levels | list[Levels])] = None
    """In place of sigma and p, a list of their pairs, for noise levels that are not a grid."""


def _tables(value: Any) -> dict[str, TableGrid]:
    if typed(written := as_unquoted(value)) is None:
        return {}
    if not isinstance(written, dict):
        raise InputError(f"must be a mapping with any of the keys {', '.join(PAPER_TABLES)}")
    grids = {}
    for name, grid in written.items():
        if name not in PAPER_TABLES:
            raise InputError(unknown("table", name, PAPER_TABLES))
        with error_context(name):
            grids[str(name)] = TableGrid.parse(grid)
    return grids


class Config(StrictModel):
    """The workflow's settings."""

    study: Annotated[Any, PlainValidator(_study, str | dict[str, Any] | None)] = None
    """paper, paper-full, demo, the path of a study file, or a whole study with that file's keys."""
    paper: Annotated[Any, PlainValidator(_tables, dict[_TableName, TableGrid] | None)] = None
    """The grid of each of Tables 3-7, for paper, paper-full and demo."""
    extra_methods: Annotated[Any, PlainValidator(_methods, list[str | dict[str, Any]] | None)] = (
        None
    )
    """Items as in a study's `methods`, which paper, paper-full and demo add to Tables 3-7."""
    image_dir: _Name = None
    """A folder that holds the catalogue's images. PWMF_IMAGES does the same."""
    seeds: Annotated[int, one(int, whole(1, 1000))] = 5
    """The number of noise draws of paper, paper-full and demo."""
    demo_crop: Annotated[int | None, one(int | None, whole(SSIM_WINDOW))] = None
    """Run demo on the central square of this side."""
    batch_size: Annotated[int | None, one(int | None, whole(1))] = None
    """The number of runs in one job, in place of the study's."""
    keep_noisy: Annotated[bool | None, one(bool | None, flag)] = None
    """Whether the noisy images are kept as files, in place of the study's choice."""
    recheck: Annotated[bool | None, one(bool | None, flag)] = None
    """Whether stored runs of your code are checked, in place of the study's choice."""

    @property
    def image_folder(self) -> Path | None:
        text = self.image_dir or os.environ.get("PWMF_IMAGES")
        return Path(text).expanduser().resolve() if text else None

    @property
    def overrides(self) -> dict[str, Any]:
        return self.model_dump(include={"batch_size", "keep_noisy", "recheck"}, exclude_none=True)
