"""config.yaml: which study is built, and the settings of the built-in ones."""

import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from pwmf.core.errors import InputError
from pwmf.core.scores import SSIM_WINDOW
from pwmf.study.spec.axes import Keys, as_list, flag, one, whole
from pwmf.study.spec.yaml_text import as_unquoted, typed

BUILT_IN = ("paper", "paper-full", "demo") if find_spec("pwmf.paper") else ()

STEPS = ("images", "noise", "measure", "denoise", "collect", "tables", "figures", "page")
"""The rules that can be targets, as `all_tables` or in `pwmf run` as `tables`."""
PAPER_STEPS = ("similarity", "theorems", "timing")

_Name = Annotated[str | None, PlainValidator(lambda x: str(x) if x else None, str | None)]


def _study(value: Any) -> Any:
    if isinstance(value, list):
        raise InputError("must be a name, a path, or the keys of a study")
    return as_unquoted(value) if isinstance(value, Mapping) else str(value) if value else None


def _methods(value: Any) -> list[Any]:
    return [] if not value or typed(value) is None else as_list(as_unquoted(value))


class Config(Keys):
    """The workflow's settings."""

    study: Annotated[Any, PlainValidator(_study, str | dict[str, Any] | None)] = None
    """paper, paper-full, demo, the path of a study file, or a whole study with that file's keys."""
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

    @property
    def image_folder(self) -> Path | None:
        text = self.image_dir or os.environ.get("PWMF_IMAGES")
        return Path(text).expanduser().resolve() if text else None

    @property
    def overrides(self) -> dict[str, Any]:
        return self.model_dump(include={"batch_size", "keep_noisy"}, exclude_none=True)
