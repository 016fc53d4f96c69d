"""Read a study file, refusing every mistake that can be seen before a job starts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, error_context, unknown
from pwmf.study.spec.axes import (
    count_range_values,
)
from pwmf.study.spec.entries import NoiseEntry, list_scores, noise_entry, objective_name
from pwmf.study.spec.image_entries import for_tuning, list_images
from pwmf.study.spec.image_facts import grey_files, image_cautions
from pwmf.study.spec.method_entries import MethodEntry, distinct_labels, method_entry
from pwmf.study.spec.model import (
    FEWEST_HELD_OUT_IMAGES,
    RESERVED_NAMES,
    Case,
    Image,
    OwnScore,
    RunGroup,
    Study,
    shown_cases,
)
from pwmf.study.spec.noise_level import MIXED, MIXED_FIELDS, Noise
from pwmf.study.spec.presentation import with_presentation
from pwmf.study.spec.run_groups import RunGroupLayout
from pwmf.study.spec.study_keys import MAX_METHODS, StudyFile
from pwmf.study.spec.yaml_text import read_yaml

MAX_RUNS = 2_000_000


def read_study(path: Path) -> Study:
    """Return the study in a file. Any InputError names the file and the key."""
    with error_context(path):
        written, notices = read_yaml(path)
        if is_configuration(written):
            raise InputError("is a configuration, and not a study file; put --configfile before it")
        folder = path.resolve().parent
        return expand_study(
            written, folder, path.stem, [f"{path.name}: {notice}" for notice in notices]
        )


def is_configuration(written: Any) -> bool:
    """Whether YAML data is a config.yaml that names or holds a study, and not a study itself."""
    return isinstance(written, dict) and bool(written.keys() & {"study", "extra_methods"})


def expand_study(written: Any, folder: Path, default_name: str, notices: list[str]) -> Study:
    """Return the study that YAML data describes. Its paths start at `folder`."""
    if (count := count_range_values(written)) > MAX_RUNS:
        raise InputError(f"its ranges hold {count:,} values, and the limit is {MAX_RUNS:,}")
    given = StudyFile.parse(written)
    quoted = folder / Path(given.quoted.replace("\\", "/")).expanduser() if given.quoted else None
    study = _expand(given, folder, default_name, notices)
    if quoted:
        study = replace(study, description=study.description | {"quoted": given.quoted})
    return with_presentation(study, quoted, given.details, given.latex_labels)


def _expand(given: StudyFile, folder: Path, default_name: str, notices: list[str]) -> Study:
    seeds = given.seeds
    with error_context("name"):
        name = _check_name(given.name or default_name)
    images = _images(given, folder)
    tested = [image for image in images if image.split == "test"]
    with error_context("holdout"):
        draws = max(len(image.shots or seeds) for image in tested)
        holdout = _choose_holdout(given.holdout, len(tested), draws)
    with error_context("scores"):
        scores, own_scores = list_scores(given.scores, str(folder))
    with error_context("methods"):
        entries = [method_entry(entry, folder) for entry in given.methods]
        rows, ablations = _rows(entries)
    _check_size(given, images, rows)
    cases = _cases(given, images, str(folder))
    layout = RunGroupLayout(cases, seeds, scores, own_scores, given.trials, str(folder), notices)
    run_groups: list[RunGroup] = []
    for row, label, ablation in zip(rows, distinct_labels(rows), ablations, strict=True):
        with error_context(f"methods: {row.name}"):
            own = list(layout.groups_of(row, label, ablation))
        for taken in sorted(
            {run_group.label for run_group in own} & {run_group.label for run_group in run_groups}
        ):
            raise InputError(f"methods: two have the label {taken!r}")
        run_groups += own
    has_own_method = any(entry.is_users for entry in entries)
    has_own_code = has_own_method or own_scores or any(case.noise.is_users for case in cases)
    study = Study(
        name,
        tuple(run_groups),
        scores,
        shown_cases(cases, run_groups),
        _description(given, name, list(images), holdout, entries),
        holdout,
        (*layout.notices, *_idle_keys(given, run_groups, own_scores), *grey_files(list(images))),
        given.batch_size,
        given.keep_noisy,
        own_scores=own_scores,
        folder=str(folder) if has_own_code else None,
        recheck=given.recheck,
        shows_time=given.table.time,
        marks_second_best=given.table.second_best,
        shows_spread=given.table.spread,
        cautions=tuple(image_cautions(list(images), objective=given.objective.lower())),
    )
    for score in (score for score in study.all_scores if score.measure_noisy):
        for noise in (case.noise for case in cases if not case.noise.is_stated):
            raise InputError(f"scores: {score.name} needs sigma, and {noise.label} states none")
    with error_context("objective"):
        objective = objective_name(given.objective, study)
    described = {"scores": [score.name for score in study.all_scores], "objective": objective}
    return replace(study, objective_name=objective, description=study.description | described)


def _rows(entries: list[MethodEntry]) -> tuple[list[MethodEntry], list[str]]:
    """Return the entries with each ablation multiplied out, and the ablation that each is of."""
    if (count := sum(entry.row_count for entry in entries)) > MAX_METHODS:
        raise InputError(f"with `each` there are {count:,} rows, and the limit is {MAX_METHODS}")
    labels = iter(distinct_labels([entry for entry in entries if entry.ablated]))
    rows, ablations = list[MethodEntry](), list[str]()
    for entry in entries:
        rows += entry.rows()
        ablations += [next(labels) if entry.ablated else ""] * entry.row_count
    return rows, ablations


def _images(given: StudyFile, folder: Path) -> dict[Image, Noise | None]:
    """Return the images to test on and then those to tune on, each with any real noise."""
    with error_context("images"):
        tested = list_images(given.images, folder, given.crop, given.colour)
    by_checksum, names = (
        {image.checksum: image for image in tested},
        {image.name for image in tested},
    )
    with error_context("tune_on"):
        tuning = list_images(given.tune_on, folder, given.crop, given.colour)
        found = tested | {for_tuning(image, by_checksum, names): tuning[image] for image in tuning}
    scoring = given.scoring.model_copy(update={"luma": given.scoring.luma and given.colour}).words
    return {replace(image, scoring=scoring): noise for image, noise in found.items()}


def _noise_entries(given: StudyFile) -> list[NoiseEntry]:
    """Return `noise`, after the entries that the keys of the paper's noise stand for."""
    has_grid = bool(given.model_fields_set & {"sigma", "p"})
    if has_grid and given.levels:
        raise InputError("give either levels, or sigma and p")
    options = {key: getattr(given, key) for key in ("impulses", "whole_pixels")}
    grids = given.levels or ([given] if has_grid else [])
    for key in options.keys() & given.model_fields_set if not grids else ():
        raise InputError(f"{key}: is for the noise of sigma, p or levels, and none is given")
    short = ({"name": MIXED, "sigma": grid.sigma, "p": grid.p, **options} for grid in grids)
    return [*map(noise_entry, short), *given.noise]


def _check_size(
    given: StudyFile, images: dict[Image, Noise | None], entries: list[MethodEntry]
) -> None:
    """Refuse a study that is too large, before its runs are listed."""
    levels, runs = sum(entry.level_count for entry in _noise_entries(given)), 0
    for entry in entries:
        draws = Counter[str]()
        for image, real in images.items():
            draws[image.split] += (
                len(image.shots) if real else levels * len(entry.seeds or given.seeds)
            )
        settings = entry.setting_count(given.trials)
        counts = (
            settings * draws["tune"] + draws["test"] if draws["tune"] else settings * draws["test"]
        )
        runs += counts * len(entry.blind) * len(given.clip) * len(given.round)
    if runs > MAX_RUNS:
        raise InputError(f"the grid has {runs:,} runs, and the limit is {MAX_RUNS:,}")


def _cases(given: StudyFile, images: dict[Image, Noise | None], folder: str) -> list[Case]:
    entries, drawn = _noise_entries(given), []
    is_needed = any(real is None and image.split == "test" for image, real in images.items())
    if is_needed and not entries:
        raise InputError("there is no noise: give sigma, p or both, or else noise")
    if entries and not is_needed and None in images.values():
        raise InputError("tune_on: needs real pairs, as a setting is chosen for each kind of noise")
    if entries and not is_needed:
        raise InputError(
            "all images are real pairs, so no noise is added. To tell methods sigma and p, write "
            "them beside `noisy`"
        )
    for entry in entries:
        with error_context(f"noise: {entry.name}"):
            drawn += entry.levels(folder)
    if any(noise.whole_pixels for noise in drawn) and not given.colour:
        raise InputError("whole_pixels: changes nothing in grey; add `colour: true`")

    def stored(levels: list[Noise]) -> list[Noise]:
        forms = product(levels, given.clip, given.round)
        return [
            *dict.fromkeys(level._replace(clip=clip, round=rint) for level, clip, rint in forms)
        ]

    levels = stored(drawn)
    for label, count in Counter(level.label for level in levels if level.model != MIXED).items():
        if count > 1:
            raise InputError(f"noise: two levels are both written as {label!r}")
    cases = [
        Case(image, at)
        for image, real in images.items()
        for at in (stored([real]) if real else levels)
    ]
    tested = {case.noise for case in cases if case.image.split == "test"}
    if given.tune_on and not any(
        case.image.split == "tune" and case.noise in tested for case in cases
    ):
        raise InputError(f"tune_on: has no image with {cases[0].noise.label}, as `images` has")
    return [case for case in cases if case.noise in tested]


def _idle_keys(
    given: StudyFile, run_groups: list[RunGroup], own_scores: tuple[OwnScore, ...]
) -> Iterator[str]:
    if "trials" in given.model_fields_set and not any(
        run_group.is_searched for run_group in run_groups
    ):
        yield "`trials` changes nothing, as no parameter is given as `between`."
    if given.tune_on and not any(run_group.axes for run_group in run_groups):
        yield "`tune_on` changes nothing, as no method has more than one setting."
    if given.scoring.luma and not given.colour:
        yield "`luma` changes nothing, as the images are made grey; add `colour: true`."
    if given.table.spread and all(len(run_group.seeds) == 1 for run_group in run_groups):
        yield "`spread` changes nothing, as there is one seed."
    for score in (score for score in own_scores if score.better is None):
        yield f"No method is ranked by {score.column}, as the study does not say which is `better`."


def _description(
    given: StudyFile,
    name: str,
    images: list[Image],
    holdout: str | None,
    entries: list[MethodEntry],
) -> dict[str, Any]:
    grids = [{"sigma": level.sigma, "p": level.p} for level in given.levels or [given]]
    has_grid = given.model_fields_set & {"sigma", "p"}
    optional = {
        "tune_on": [image.name for image in images if image.split == "tune"],
        "noise": [{"name": entry.name} | entry.parameters for entry in given.noise],
        "scoring": given.scoring.model_dump() if given.scoring.words else None,
        "trials": given.trials if any(entry.is_searched for entry in entries) else None,
    }
    return {
        "version": given.version,
        "name": name,
        "images": [image.name for image in images if image.split == "test"],
        "crop": given.crop,
        "colour": given.colour,
        **({"levels": grids} if given.levels else grids[0] if has_grid else {}),
        **{key: getattr(given, key) for key in MIXED_FIELDS[2:]},
        **{key: value for key, value in optional.items() if value},
        "seeds": given.seeds,
        "holdout": holdout and f"{holdout}s",
        "methods": [entry.description(given.seeds) for entry in entries],
    }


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
        kind = "images" if images >= min(FEWEST_HELD_OUT_IMAGES, seeds) else "seeds"
        return kind[:-1] if counts[kind] > 1 else None
    if str(written) not in counts:
        raise InputError(unknown("value", written, counts))
    if counts[written] < 2:
        raise InputError(f"needs at least two {written}")
    return written[:-1]
