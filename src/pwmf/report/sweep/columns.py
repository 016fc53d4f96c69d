"""The phrases and the columns that a sweep's answer and its tables share."""

from collections.abc import Iterable
from typing import Any

from pwmf.core.errors import counted
from pwmf.report.conventions import crop_words
from pwmf.report.intervals import CONFIDENCE, Difference
from pwmf.report.outcomes import Condition, Outcome
from pwmf.report.table import number
from pwmf.scores.score import Score
from pwmf.study.spec.model import Study
from pwmf.study.spec.noise_level import REAL


def unit_noun(unit: str, condition: Condition) -> str:
    return unit if unit == "image" else "shot" if condition.noise.model == REAL else "noise draw"


def amount(difference: Difference, score: Score, noun: str, comparisons: int = 1) -> str:
    """Return a difference with its interval, what that is over, and any doubt about it."""
    size = score.written(abs(difference.difference))
    if difference.units < 2:
        return f"{size} (one {noun} gives no interval)"
    low, high = (number(end, score.signed_format) for end in (difference.low, difference.high))
    over = counted(difference.units, noun)
    over += "" if noun == "image" else ", which says nothing of other images"
    doubt = ", which could be chance" if difference.low <= 0 <= difference.high else ""
    if not doubt and difference.difference > 0 and not difference.is_clear(score, comparisons):
        doubt = ", which is so narrow a margin that it could be chance"
    return f"{size} ({CONFIDENCE:.0%} interval {low} to {high} over {over}){doubt}"


def set_words(study: Study, condition: Condition) -> str:
    """Return, for example, "on 96x96 crops of set12". A study's only images need no name."""
    if study.set_names.get("") != condition.image_set:
        crops = crop_words(study)
        return f"on {crops} of {condition.image_set}" if crops else f"on {condition.image_set}"
    return "on the other images" if len(study.set_names) > 1 else ""


def where(study: Study, conditions: list[Condition]) -> str:
    """Return the set and the noise level that some conditions share."""
    sets, levels = ({condition[place] for condition in conditions} for place in (0, 1))
    first = conditions[0]
    at = f"at {first.noise.label}" if len(levels) == 1 else ""
    return f"{set_words(study, first) if len(sets) == 1 else ''} {at}".strip()


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


Shown = dict[str, tuple[str, str]]
"""For each column that a table shows, its heading and its number format."""


def condition_columns(condition: Condition) -> dict[str, Any]:
    noise = condition.noise
    return {**noise.columns, "noise": noise.label, "image_set": condition.image_set}


def condition_headings(conditions: Iterable[Condition]) -> Shown:
    """Show the set of images and the noise level where they are not the same in all rows."""
    distinct = set(conditions)
    varying = {
        ("image_set", "Images"): len({condition.image_set for condition in distinct}) > 1,
        ("noise", "Noise"): len({condition.noise for condition in distinct}) > 1,
    }
    return {key: (heading, "") for (key, heading), varies in varying.items() if varies}


def condition_note(conditions: Iterable[Condition]) -> list[str]:
    """Name the noise level that `condition_headings` leaves out."""
    levels = {condition.noise.label for condition in conditions}
    return [f"The noise level is {levels.pop()}."] if len(levels) == 1 else []


def interval_headings(form: str) -> Shown:
    return {"low": (f"{CONFIDENCE:.0%} from", form), "high": ("to", form)}


def interval_note(outcomes: list[Outcome]) -> list[str]:
    """Say what intervals and tests are taken over."""
    nouns = sorted({f"{unit_noun(outcome.unit, outcome.condition)}s" for outcome in outcomes})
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
    units = [f"{score.heading} is in {score.unit}." for score in scores if score.unit]
    lower = " and ".join(score.heading for score in scores if score.better == "lower")
    return [*units, f"For {lower}, lower is better."] if lower else units


def choice_note(study: Study) -> list[str]:
    """State how the settings in a table were chosen."""
    if not any(run_group.axes for run_group in study.run_groups):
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
    return [held, seen] if any(run_group.is_searched for run_group in study.run_groups) else [held]


def quoted_rows(study: Study, condition: Condition) -> list[dict[str, Any]]:
    place = condition.image_set, condition.noise.label
    return [row for row in study.quoted if (row["image_set"], row["level"]) == place]
