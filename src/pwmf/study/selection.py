"""Which study a run of the pipeline builds, from its targets and its configuration."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from pwmf.checks import check_integer
from pwmf.errors import InputError, unknown
from pwmf.images.catalogue import PAPER_IMAGES, is_at_hand
from pwmf.metrics import SSIM_WINDOW
from pwmf.study.axes import at, check_keys
from pwmf.study.built_in import built_in_study
from pwmf.study.layout import BUILT_IN
from pwmf.study.model import Study
from pwmf.study.study_file import optional_count, read_study
from pwmf.study.yaml_text import typed

CONFIG_KEYS = ("study", "image_dir", "seeds", "demo_crop", "batch_size")

_DEMO_NOTICE = (
    "The paper's images are not at hand, so this builds `demo`: the same experiment on free "
    "images. `make paper` or `pwmf run paper` downloads them (1.3 MB) and builds `paper`; "
    "or set PWMF_IMAGES to a folder that holds them."
)


def select_study(config: dict[str, Any], targets: list[str]) -> Study:
    """Return the study that a target names, or else the configured one, or else the default."""
    with at("configuration"):
        check_keys(config, CONFIG_KEYS, CONFIG_KEYS)
        seeds = check_integer("seeds", typed(config["seeds"]), 1, 1000)
        crop = optional_count("demo_crop", config["demo_crop"], SSIM_WINDOW)
        batch_size = optional_count("batch_size", config["batch_size"])
    image_dir = _image_dir(config["image_dir"])
    name, notices = _named(targets) or str(config["study"] or ""), ()
    if not name:
        at_hand = all(is_at_hand(image, image_dir) for image in PAPER_IMAGES.values())
        name, notices = ("paper", ()) if at_hand else ("demo", (_DEMO_NOTICE,))  # type: ignore[assignment]
    if name in BUILT_IN:
        study = built_in_study(name, seeds, crop if name == "demo" else None)
    elif Path(name).suffix or Path(name).exists():
        study = read_study(Path(name))
    else:
        raise InputError(unknown("study", name, [*BUILT_IN, "FILE.yaml"]))
    if image_dir and not image_dir.is_dir() and any(not image.path for image in study.images):
        raise InputError(f"PWMF_IMAGES or image_dir names {image_dir}, which is not a folder")
    return replace(
        study,
        image_dir=image_dir,
        batch_size=batch_size or study.batch_size,
        notices=study.notices + notices,
    )


def _image_dir(configured: Any) -> Path | None:
    text = configured or os.environ.get("PWMF_IMAGES")
    return Path(str(text)).expanduser().resolve() if text else None


def _named(targets: list[str]) -> str | None:
    """A target is a built-in study's name, or a file in its results folder."""
    paths = [Path(target).parts for target in targets]
    names = {
        parts[1] if parts[:1] == ("results",) and parts[1:] else "/".join(parts) for parts in paths
    }
    chosen = sorted(names & BUILT_IN.keys())
    if len(chosen) > 1:
        raise InputError(f"one run builds one study; run {' and '.join(chosen)} in turn")
    return chosen[0] if chosen else None
