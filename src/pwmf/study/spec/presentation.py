"""The keys of a study file that change how results are shown, and no run."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from pwmf.core.errors import InputError, error_context, unknown
from pwmf.files.catalogue import known_images
from pwmf.study.spec.axes import StrictModel, flag, one, text, whole
from pwmf.study.spec.file_matching import image_name
from pwmf.study.spec.image_facts import facts_of
from pwmf.study.spec.model import DETAIL_SIDE, MAX_DETAILS, QUOTED_MARK, Image, Study
from pwmf.study.spec.quoted import read_quoted


class Detail(StrictModel):
    """One item of `details`: a square that the figure `crops` enlarges. Text alone is its image."""

    image: Annotated[str, PlainValidator(text, str)]
    """The name of one of `images`."""
    top: Annotated[int | None, one(int | None, whole(0))] = None
    """The first row, counted from 0 after any `crop`. Without it and left, pwmf chooses."""
    left: Annotated[int | None, one(int | None, whole(0))] = None
    """The first column."""
    side: Annotated[int | None, one(int | None, whole(2))] = None
    """The number of rows and of columns. By default it is 64, or as many as fit."""
    level: Annotated[int, one(int, whole(1))] = 1
    """Which of the image's noise levels is shown, counted from 1 in the order of the study."""


class TableLayout(StrictModel):
    """The layout of the leaderboard."""

    time: Annotated[bool, one(bool, flag)] = True
    """Whether it has the times. Without them, no other table or figure has any either, apart from
    the table `cost`."""
    second_best: Annotated[bool, one(bool, flag)] = False
    """Whether the second best is underlined."""
    spread: Annotated[bool, one(bool, flag)] = False
    """Whether each score has its standard deviation over the seeds, after a ±."""


def check_latex_labels(written: Any) -> dict[str, str]:
    if written is None:
        return {}
    if not isinstance(written, dict):
        raise InputError("must map each label to its LaTeX, as in {ours: 'Ours ($n = 2$)'}")
    for label, latex in written.items():
        with error_context(label):
            _check_latex(text(latex))
    return {str(label): " ".join(latex.split()) for label, latex in written.items()}


def with_presentation(
    study: Study, quoted: Path | None, details: list[Detail], latex_labels: dict[str, str]
) -> Study:
    """Return the study with these keys checked against it."""
    if quoted:
        with error_context(f"quoted: {quoted}"):
            rows, notices = read_quoted(quoted, study)
        notices = [*study.notices, *(f"{quoted.name} {notice}." for notice in notices)]
        study = replace(study, quoted=rows, notices=tuple(notices))
    with error_context("latex_labels"):
        study = replace(study, latex_labels=_for_each_label(latex_labels, study))
    with error_context("details"):
        if len(details) > MAX_DETAILS:
            raise InputError(f"has more than {MAX_DETAILS} items, the limit")
        regions = [_region(detail, study) for detail in details]
    keys = {case.hash for case in study.shown} | {region["case"] for region in regions}
    added = [case for case in study.seeds_by_case if case.hash in keys and case not in study.shown]
    return replace(study, details=regions, shown=(*study.shown, *added))


def _check_latex(latex: str) -> None:
    """Refuse what would break the table around it."""
    if any(not letter.isprintable() and letter != "\n" for letter in latex):
        raise InputError("has a control character; use 'single quotes', where \\ is plain text")
    plain, depth = re.sub(r"\\.", "", latex), 0
    for letter in plain:
        depth += {"{": 1, "}": -1}.get(letter, 0)
        if depth < 0:
            break
    if depth or plain.count("$") % 2 or plain.endswith("\\"):
        raise InputError("its braces and dollar signs must come in pairs")
    for letter in sorted(set(plain) & set("&%#")):
        raise InputError(f"write {letter} as \\{letter}")


def _for_each_label(given: dict[str, str], study: Study) -> dict[str, str]:
    """An entry's LaTeX also serves its blind runs, and a quoted method keeps its mark."""
    labels = [*study.methods, *dict.fromkeys(row["label"] for row in study.quoted)]
    for run_group in (run_group for run_group in study.methods.values() if run_group.ablation):
        labels += [name for name in (run_group.ablation, *run_group.ablated) if name not in labels]
    labels += dict.fromkeys(
        [*study.set_names.values(), *(case.noise.label for case in study.seeds_by_case)]
    )
    labels += (image.name for image in study.images if image.split == "test")
    found: dict[str, str] = {}
    for label, latex in sorted(given.items(), key=lambda item: len(item[0])):
        endings = [ending for ending in ("", ", blind", QUOTED_MARK) if label + ending in labels]
        if not endings:
            raise InputError(
                unknown("label", label, [label.removesuffix(QUOTED_MARK) for label in labels[:200]])
            )
        found |= {label + ending: latex + ending for ending in endings}
    return found


def _region(detail: Detail, study: Study) -> dict[str, Any]:
    tested = [case for case in study.seeds_by_case if case.image.split == "test"]
    cases = [case for case in tested if case.image.name == image_name(detail.image)]
    if not cases:
        names = list(dict.fromkeys(case.image.name for case in tested))
        raise InputError(unknown("image", detail.image, names[:100]))
    if detail.level > len(cases):
        raise InputError(f"level: {detail.image} has only {len(cases)} noise level(s)")
    if (detail.top is None) != (detail.left is None):
        raise InputError("give both top and left, or neither")
    (rows, columns), top, left = _shape(cases[0].image), detail.top or 0, detail.left or 0
    side = detail.side or min(DETAIL_SIDE, rows - top, columns - left)
    if side < 2 or top + side > rows or left + side > columns:
        raise InputError(f"the square does not fit in {detail.image}, which is {columns}x{rows}")
    return {
        "case": cases[detail.level - 1].hash,
        "top": detail.top,
        "left": detail.left,
        "side": side,
    }


def _shape(image: Image) -> tuple[int, int]:
    shape = (
        facts_of(Path(image.path), image.checksum)[:2]
        if image.path
        else known_images(image.checksum)[0].shape
    )
    return min(shape[0], image.crop or shape[0]), min(shape[1], image.crop or shape[1])
