"""Read a study file, refusing every mistake that can be seen before a job starts."""

import itertools
import math
from pathlib import Path
from typing import Any

from pwmf.checks import check_flag, check_integer, check_p, check_sigma
from pwmf.errors import InputError, unknown
from pwmf.metrics import SSIM_WINDOW
from pwmf.study.axes import as_list, at, axis, check_keys
from pwmf.study.image_entries import list_images
from pwmf.study.layout import BUILT_IN
from pwmf.study.method_entries import MethodEntry, distinct_labels, seed_list
from pwmf.study.model import FORMAT_VERSION, SCORES, Case, Series, Study
from pwmf.study.yaml_text import read_yaml, typed

MAX_RUNS = 2_000_000
MAX_METHODS = 100
SHOWN_CASES = 6

_DEFAULTS = {
    "name": None,
    "images": None,
    "sigma": 0,
    "p": 0,
    "seeds": 1,
    "methods": "pwmf",
    "clip": False,
    "round": False,
    "crop": None,
    "scores": ["psnr", "ssim"],
    "holdout": None,
    "batch_size": None,
    "version": FORMAT_VERSION,
}
_NOISE_CHECKS = {
    "sigma": check_sigma,
    "p": check_p,
    "clip": lambda value: check_flag("it", value),
    "round": lambda value: check_flag("it", value),
}
_HOLDOUTS = {"images": "image", "seeds": "seed"}


def read_study(path: Path) -> Study:
    """Return the study in a file. Any InputError names the file and the key."""
    with at(path):
        written, notices = read_yaml(path)
        check_keys(written, _DEFAULTS, ("images",))
        if not written.keys() & {"sigma", "p"}:
            raise InputError("there is no noise: give sigma, p or both")
        return _study(_DEFAULTS | written, path, [f"{path}: {notice}" for notice in notices])


def optional_count(name: str, value: Any, low: int = 1) -> int | None:
    """Return a whole number, or None if none is given."""
    return None if typed(value) is None else check_integer(name, typed(value), low, 10**9)


def _study(given: dict[str, Any], path: Path, notices: list[str]) -> Study:
    folder = path.resolve().parent
    with at("version"):
        if check_integer("it", typed(given["version"]), 1, math.inf) > FORMAT_VERSION:
            raise InputError(f"this pwmf reads versions up to {FORMAT_VERSION}; upgrade it")
    with at("name"):
        name = _check_name(path.stem if given["name"] is None else given["name"])
    noise = {}
    for key, check in _NOISE_CHECKS.items():
        with at(key):
            noise[key] = axis(given[key], lambda value, check=check: check(typed(value)))  # type: ignore[misc]
    with at("seeds"):
        seeds = seed_list(given["seeds"])
    with at("scores"):
        scores = _check_scores(given["scores"])
    crop = optional_count("crop", given["crop"], SSIM_WINDOW + 2)
    batch_size = optional_count("batch_size", given["batch_size"])
    with at("images"):
        images = list_images(given["images"], folder, crop)
    with at("holdout"):
        holdout = _check_holdout(given["holdout"], len(images), len(seeds))
    with at("methods"):
        if len(as_list(given["methods"])) > MAX_METHODS:
            raise InputError(f"has more than {MAX_METHODS} items, the limit")
        entries = [MethodEntry.of(entry, folder, seeds) for entry in as_list(given["methods"])]

    case_count = len(images) * math.prod(map(len, noise.values()))
    if (runs := sum(entry.run_count(case_count) for entry in entries)) > MAX_RUNS:
        raise InputError(f"the grid has {runs:,} runs, and the limit is {MAX_RUNS:,}")
    cases = [Case(*values) for values in itertools.product(images, *noise.values())]
    series: list[Series] = []
    for entry, label in zip(entries, distinct_labels(entries), strict=True):
        with at(f"methods: {entry.method}"):
            series += entry.series(label, cases, scores)
        notices += entry.notices(label, cases)
    labels = [each.label for each in series]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"methods: two have the label {label!r}")

    description = {
        "version": FORMAT_VERSION,
        "name": name,
        "images": [image.name for image in images],
        "crop": crop,
        **noise,
        "seeds": list(seeds),
        "scores": list(scores),
        "holdout": holdout and f"{holdout}s",
        "methods": [entry.description() for entry in entries],
    }
    shown = _shown(cases, series, len(cases) // len(images))
    return Study(
        name, (*series,), scores, shown, description, batch_size, holdout, None, (*notices,)
    )


def _check_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError("must be one piece of text")
    if name.startswith(".") or any(letter in "/\\{}<>" or letter < " " for letter in name):
        raise InputError(
            f"{name!r} must be one folder inside results/: no leading dot, none of /\\{{}}<>"
        )
    if len(name.encode()) > 100:
        raise InputError("is longer than 100 bytes")
    if name.strip().lower() in (*BUILT_IN, "reference"):
        raise InputError(f"results/{name} belongs to the project; choose another name")
    return name.strip()


def _check_scores(written: Any) -> tuple[str, ...]:
    chosen = [str(score).lower() for score in as_list(written)]
    for score in chosen:
        if score not in SCORES:
            raise InputError(unknown("score", score, SCORES))
    return tuple(score for score in SCORES if score == "psnr" or score in chosen)


def _check_holdout(written: Any, images: int, seeds: int) -> str | None:
    counts = {"images": images, "seeds": seeds}
    if typed(written) is None:
        # Two or three images alone would give very wide intervals.
        kind = "images" if images >= min(4, seeds) else "seeds"
        return _HOLDOUTS[kind] if counts[kind] > 1 else None
    if str(written) not in _HOLDOUTS:
        raise InputError(unknown("value", written, _HOLDOUTS))
    if counts[written] < 2:
        raise InputError(f"needs at least two {written}")
    return _HOLDOUTS[written]


def _shown(cases: list[Case], series: list[Series], levels: int) -> tuple[Case, ...]:
    """The first images at the first noise levels, so that appending to a study changes few."""
    measured = {case.key for each in series for case in each.cases}
    ranked = sorted(range(len(cases)), key=lambda n: (max(divmod(n, levels)), n))
    return tuple(
        cases[n] for n in sorted([n for n in ranked if cases[n].key in measured][:SHOWN_CASES])
    )
