"""config.yaml: which study is built, and the settings of the built-in ones."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from pwmf.core.scores import SSIM_WINDOW
from pwmf.study.spec.axes import Keys, flag, one, whole

BUILT_IN = ("paper", "paper-full", "demo") if find_spec("pwmf.paper") else ()

STEPS = ("images", "noise", "measure", "denoise", "collect", "tables", "figures", "page")
"""The rules that can be targets, as `all_tables` or in `pwmf run` as `tables`."""
PAPER_STEPS = ("similarity", "theorems", "timing")

_Name = Annotated[str | None, PlainValidator(lambda x: str(x) if x else None, str | None)]


class Config(Keys):
    """The workflow's settings."""

    study: _Name = None
    """paper, paper-full, demo, or the path of a study file."""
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
