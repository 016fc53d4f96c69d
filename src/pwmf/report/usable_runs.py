"""Which runs count in a report. What is odd about one method's runs moves no other's numbers."""

from typing import Literal, NamedTuple

import pandas as pd

from pwmf.scores.psnr import EXACT_DB, PERFECT_DB, odd_images
from pwmf.study.results.measurements import BASELINE
from pwmf.study.spec.model import Case, Study
from pwmf.study.spec.values import settings_label

Draw = tuple[str, int]
"""A noisy image, as the name of its image and its seed."""


class LeftOut(NamedTuple):
    label: str
    cause: Literal["exact", "failed image", "failed setting"]
    name: str
    """That of the image or of the setting."""


class Usable(NamedTuple):
    """One method's runs in one condition."""

    rows: pd.DataFrame
    lost: set[Draw]
    """The noisy images that it was to run on, and has no usable result for."""
    left_out: list[LeftOut]


def usable_runs(study: Study, case: Case, rows: pd.DataFrame, is_over: bool) -> dict[str, Usable]:
    """Sort out, by label, the rows of the condition that `case` is in.

    If the study `is_over`, a missing run has failed. If not, it is yet to come, and no method is
    judged on a noisy image that another is still to finish.
    """
    by_label = {str(label): own for label, own in rows.groupby("label")}
    planned = {label: _planned(study, label, case) for label in by_label}
    awaited, is_tuning = set[Draw](), case.image.split == "tune"
    for label, own in () if is_over else by_label.items():
        if not (is_tuning or (study.methods[label].is_searched and not study.has_tuning_images)):
            counts = own.groupby(["image", "seed"]).size()
            awaited |= planned[label] - set(counts.index[counts == own["variant"].nunique()])
    found = {}
    for label, own in by_label.items():
        usable = _sorted_out(
            study, label, _without(own, awaited), planned[label] - awaited, is_tuning
        )
        told = [it for it in usable.left_out if is_over or it.cause == "exact"]
        found[label] = usable._replace(left_out=told)
    return found


def _planned(study: Study, label: str, example: Case) -> set[Draw]:
    return {
        (case.image.name, seed)
        for series in study.series
        if series.label == label and series.role != "defaults"
        for case in series.cases
        if case.noise == example.noise and case.image.split == example.image.split
        if case.image.split == "tune" or case.image.set == example.image.set
        for seed in series.seeds
    }


def _sorted_out(
    study: Study, label: str, rows: pd.DataFrame, planned: set[Draw], is_tuning: bool
) -> Usable:
    left_out, lost = list[LeftOut](), set[Draw]()
    counts = rows["variant"].value_counts().drop(BASELINE, errors="ignore").sort_index()
    method = study.methods[label]
    if len(counts) and counts.min() < len(planned):
        # The setting that has finished the most says which noisy images are kept.
        lost = planned - _draws(rows[rows["variant"] == counts.idxmax()])
        rows = _without(rows, lost)
        is_whole = rows.groupby("variant")["seed"].transform("size") == counts.max()
        rows = rows[is_whole | (rows["variant"] == BASELINE)]
        left_out += [LeftOut(label, "failed image", name) for name, _ in sorted(lost)]
    if not method.is_searched and (is_tuning or not study.has_tuning_images):
        dropped = sorted(set(range(len(study.settings[label]))) - set(rows["variant"]))
        settings = (settings_label(study.settings[label][number]) for number in dropped)
        left_out += [LeftOut(label, "failed setting", name) for name in settings]
    in_db = [score.name for score in study.all_scores if score.unit == "dB"]
    if (rows[in_db].to_numpy() > EXACT_DB).any():
        highest = rows.groupby("scene")[in_db].max().max(axis="columns")
        exact = _draws(rows[rows["scene"].isin(odd_images(highest.to_dict()))])
        rows, lost = _without(rows, exact), lost | exact
        rows = rows.assign(**{name: rows[name].clip(upper=PERFECT_DB) for name in in_db})
        left_out += [LeftOut(label, "exact", name) for name, _ in sorted(exact)]
    return Usable(rows, lost, left_out)


def _draws(rows: pd.DataFrame) -> set[Draw]:
    return set(zip(rows["image"], rows["seed"], strict=True))


def _without(rows: pd.DataFrame, draws: set[Draw]) -> pd.DataFrame:
    return rows[~pd.MultiIndex.from_frame(rows[["image", "seed"]]).isin(draws)] if draws else rows
