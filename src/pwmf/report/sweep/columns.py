"""The columns that a sweep's tables share."""

from collections.abc import Iterable
from typing import Any

from pwmf.report.intervals import CONFIDENCE
from pwmf.report.outcomes import Condition, Outcome
from pwmf.report.sweep.wording import unit_noun
from pwmf.scores.score import Score
from pwmf.study.spec.model import Study

Shown = dict[str, tuple[str, str]]
"""For each column that a table shows, its heading and its number format."""


def condition_columns(condition: Condition) -> dict[str, Any]:
    noise = condition.noise
    return {**noise.columns, "noise": noise.label, "image_set": condition.image_set}


def condition_headings(conditions: Iterable[Condition]) -> Shown:
    """Show the set of images and the noise level where they are not the same in all rows."""
    distinct = set(conditions)
    varying = {
        ("image_set", "Images"): len({it.image_set for it in distinct}) > 1,
        ("noise", "Noise"): len({it.noise for it in distinct}) > 1,
    }
    return {key: (heading, "") for (key, heading), varies in varying.items() if varies}


def condition_note(conditions: Iterable[Condition]) -> list[str]:
    """Name the noise level that `condition_headings` leaves out."""
    levels = {it.noise.label for it in conditions}
    return [f"The noise level is {levels.pop()}."] if len(levels) == 1 else []


def interval_headings(form: str) -> Shown:
    return {"low": (f"{CONFIDENCE:.0%} from", form), "high": ("to", form)}


def interval_note(outcomes: list[Outcome]) -> list[str]:
    """Say what intervals and tests are taken over."""
    nouns = sorted({f"{unit_noun(it.unit, it.condition)}s" for it in outcomes})
    narrow = ", and those not over images say nothing of other images" * (nouns != ["images"])
    notes = [f"Intervals and tests are over {' or '.join(nouns)}{narrow}."] if nouns else []
    if any(outcome.side.candidates is not None for outcome in outcomes):
        notes.append("A bootstrap widens Student's interval to allow for the choice of a setting.")
    return notes


def objective_first(study: Study) -> list[Score]:
    return sorted(study.all_scores, key=lambda score: score.name != study.objective_name)


def restoration_scores(study: Study) -> list[Score]:
    """Return the scores in which methods can differ, with the objective first."""
    return [score for score in objective_first(study) if not score.measure_noisy]


def score_notes(scores: list[Score]) -> list[str]:
    """Say what the scores' units are, and which are better when lower."""
    units = [f"{it.heading} is in {it.unit}." for it in scores if it.unit]
    lower = " and ".join(it.heading for it in scores if it.better == "lower")
    return [*units, f"For {lower}, lower is better."] if lower else units


def choice_note(study: Study) -> list[str]:
    """State the rule by which the settings in a table were chosen."""
    if not any(series.axes for series in study.series):
        return []
    by = f"by {study.objective.heading}"
    if study.has_tuning_images:
        return [f"A tuned method has the setting that was best {by} on the images of tune_on."]
    unit = study.holdout
    if unit is None:
        return [f"A tuned method has its best setting {by}. Nothing could be held out."]
    held = (
        f"Settings are chosen {by} within each set of images. On each {unit}, a tuned method has "
        "the setting that is best on the others."
    )
    seen = "A search has seen all of them, so only tune_on gives a score that is wholly held out."
    return [held, seen] if any(series.is_searched for series in study.series) else [held]


def quoted_rows(study: Study, condition: Condition) -> list[dict[str, Any]]:
    place = condition.image_set, condition.noise.label
    return [row for row in study.quoted if (row["image_set"], row["level"]) == place]
