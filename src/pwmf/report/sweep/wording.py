"""The phrases that the sentences of a sweep's answer share."""

from pwmf.core.errors import counted
from pwmf.report.conventions import crop_words
from pwmf.report.intervals import CONFIDENCE, Difference
from pwmf.report.outcomes import Condition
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
    sets, levels = ({it[place] for it in conditions} for place in (0, 1))
    first = conditions[0]
    at = f"at {first.noise.label}" if len(levels) == 1 else ""
    return f"{set_words(study, first) if len(sets) == 1 else ''} {at}".strip()


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
