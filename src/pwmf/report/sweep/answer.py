"""What a sweep's page says first: which method is best, and then which setting to use."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from pwmf.core.errors import counted
from pwmf.report.outcomes import (
    CONFIDENCE,
    Condition,
    Difference,
    Outcome,
    Outcomes,
    advantage,
    ranking,
    shared_runs,
)
from pwmf.report.sweep.columns import quoted_rows
from pwmf.report.sweep.sensitivity import sensitivities
from pwmf.report.table import number
from pwmf.scores.score import Score
from pwmf.study.spec.model import Study
from pwmf.study.spec.values import as_number, settings_label, value_label

_LEVELS_TOLD_APART = 4
"""With more noise levels than this, the answer speaks of them together."""
_OWN_METHODS_NAMED = 3
_METHODS_ADVISED = 6
_SEPARATE_ADVICE = 6
"""With more tuned results than this, each method gets one paragraph for each set of images."""


def answer(study: Study, found: Outcomes) -> Iterator[str]:
    """Yield one paragraph at a time."""
    sets = groupby(found.contests(), lambda contest: contest[0].condition.image_set)
    for _, of_set in sets:
        if len(contests := list(of_set)) <= _LEVELS_TOLD_APART:
            yield from (_verdict(study, contest) for contest in contests)
        else:
            yield _verdict_over_levels(study, contests)
    tuned = [label for label, method in study.methods.items() if method.axes]
    is_brief = sum(outcome.label in tuned for outcome in found.judged) > _SEPARATE_ADVICE
    for label in tuned[:_METHODS_ADVISED]:
        own = [outcome for outcome in found.judged if outcome.label == label]
        for _, group in groupby(own, lambda outcome: outcome.condition.image_set):
            if len(outcomes := list(group)) == 1 or not is_brief:
                yield from (_advice(study, outcome) for outcome in outcomes)
            else:
                yield _advice_over_levels(study, outcomes)
    if len(tuned) > _METHODS_ADVISED:
        rest = counted(len(tuned) - _METHODS_ADVISED, "other method")
        yield f"The table of the best parameters has {rest}."


def _verdict(study: Study, contest: list[Outcome]) -> str:
    where = _where(study, contest[0].condition)
    score, runs = study.objective, shared_runs(contest)
    text = f"{where[0].upper()}{where[1:]}, {_standings(study, contest, runs)}"
    best = max(score.sign * own[score.name].mean() for own in runs)
    quoted = {
        it["label"]: it["scores"][score.name] for it in quoted_rows(study, contest[0].condition)
    }
    above = [
        f"{label} has {score.written(x)}"
        for label, x in quoted.items()
        if x is not None and score.sign * x > best
    ]
    return f"{text} Better, but not measured here: {', and '.join(above)}." if above else text


def _verdict_over_levels(study: Study, contests: list[list[Outcome]]) -> str:
    """Rank the methods that ran at every level by their means over the levels."""
    shared = [
        dict(zip([it.label for it in each], shared_runs(each), strict=True)) for each in contests
    ]
    wins = Counter([*runs][ranking([*runs.values()], study.objective)[0]] for runs in shared)
    tally = ", ".join(f"{label} at {count}" for label, count in wins.most_common())
    start = f"{_set_words(study, contests[0][0].condition) or 'on these images'}"
    start = f"{start[0].upper()}{start[1:]}"
    everywhere = [it for it in contests[0] if all(it.label in runs for runs in shared)]
    levels = f"Of the {len(contests)} noise levels, the best method is {tally}."
    if not everywhere:
        return f"{start}, no method ran at every noise level. {levels}"
    pooled = [
        pd.concat([runs[it.label] for runs in shared], keys=range(len(shared))).swaplevel(0, 1)
        for it in everywhere
    ]
    standings = _standings(study, everywhere, pooled)
    text = f"{start}, averaged over {len(contests)} noise levels, {standings}"
    return f"{text} {levels}" if any(len(runs) > 1 for runs in shared) else text


def _standings(study: Study, contest: list[Outcome], runs: list[pd.DataFrame]) -> str:
    score = study.objective
    best, *others = ranking(runs, score)
    mean = f"a mean {score.heading} of {score.written(runs[best][score.name].mean())}"
    judged = f"{mean} {_judged_on(study, contest, runs[best])}"
    if not others:
        return f"{contest[best].label} has {judged}."

    def lead_over(place: int) -> Difference:
        return advantage(runs[best], runs[place], score)

    lead = lead_over(others[0])
    sentences = [f"{contest[best].label} is best, with {judged}."]
    if lead.units:
        doubt = ", which could be chance" if lead.low <= 0 else ""
        sentences.append(f"It leads {contest[others[0]].label} by {_amount(lead, score)}{doubt}.")
    own = [it for it in others[1:] if contest[it].method.denoiser.is_users and lead_over(it).units]
    for place in own[:_OWN_METHODS_NAMED]:
        sentences.append(f"It leads {contest[place].label} by {_amount(lead_over(place), score)}.")
    return " ".join(sentences)


def _judged_on(study: Study, contest: list[Outcome], runs: pd.DataFrame) -> str:
    images = len(runs.index.unique("image"))
    tuned = [outcome for outcome in contest if outcome.method.axes]
    if not tuned:
        return f"on {counted(images, 'image')}"
    if not all(outcome.is_held_out for outcome in tuned):
        return "on the one image that also chose the setting, so that score is optimistic"
    if contest[0].unit == "seed" and not study.has_tuning_images:
        return f"on held-out noise draws of {counted(images, 'image')}"
    is_seen = not study.has_tuning_images and any(it.method.is_searched for it in tuned)
    if is_seen:
        return f"on {counted(images, 'image')} that the search has seen, which may flatter it"
    return f"on {counted(images, 'held-out image')}"


def _advice(study: Study, outcome: Outcome) -> str:
    score, setting = study.objective, settings_label(outcome.tuning.settings[outcome.best])
    subject, gain = f"{outcome.label} {_where(study, outcome.condition)}", outcome.gain(score)
    if gain is None:
        text = f"For {subject}, use {setting}."
    elif gain.difference <= 0:
        loss = Difference(-gain.difference, -gain.high, -gain.low, gain.units)
        behind = (
            f" The tuned setting is worse by {_amount(loss, score)}." if gain.difference else ""
        )
        text = f"Tuning did not help {subject}: keep the default parameters.{behind}"
    elif gain.low <= 0:
        text = (
            f"Tuning did not clearly help {subject}: keep the default parameters. The best "
            f"setting, {setting}, gains {_amount(gain, score)}, which could be chance."
        )
    else:
        text = f"For {subject}, use {setting}. It beats the defaults by {_amount(gain, score)}."
    ends = [
        f"{name}, {value}, is at the {end} end of its range" for name, value, end in _ends(outcome)
    ]
    return (
        f"{text} To look further, widen the range: the best {', and the best '.join(ends)}."
        if ends
        else text
    )


def _advice_over_levels(study: Study, outcomes: list[Outcome]) -> str:
    subject = f"{outcomes[0].label} {_set_words(study, outcomes[0].condition)}".strip()
    gains = [gain for outcome in outcomes if (gain := outcome.gain(study.objective))]
    helped = sum(gain.low > 0 for gain in gains)
    table = "The table of the best parameters has the setting for each"
    if not gains or not any(gain.units > 1 for gain in gains):
        text = f"{table} noise level of {subject}."
    elif helped:
        rest = ", and elsewhere the defaults can stay" if helped < len(outcomes) else ""
        levels = f"{helped} of {len(outcomes)} noise levels"
        text = f"Tuning clearly helped {subject} at {levels}{rest}. {table}."
    else:
        text = f"Tuning did not clearly help {subject} at any level: keep the default parameters."
    ends = Counter((name, end) for outcome in outcomes for name, _, end in _ends(outcome))
    found = [
        f"{name} at the {end} end at {counted(count, 'level')}"
        for (name, end), count in ends.items()
    ]
    return (
        f"{text} To look further, widen the range: the best has {', and '.join(found)}."
        if found
        else text
    )


def _ends(outcome: Outcome) -> list[tuple[str, str, str]]:
    """Return the parameters whose best value is at an end that a wider range could pass."""
    found = (it for it in sensitivities(outcome.tuning) if it.end)
    passable = (it for it in found if abs(as_number(it.best)) not in (0, math.inf))
    return [(it.parameter, value_label(it.best), str(it.end)) for it in passable]


def _amount(difference: Difference, score: Score) -> str:
    amount, form = score.written(abs(difference.difference)), score.signed_format
    if difference.units < 2:
        return f"{amount} (one pair gives no interval)"
    low, high = (number(end, form) for end in (difference.low, difference.high))
    return f"{amount} ({CONFIDENCE:.0%} interval {low} to {high})"


def _where(study: Study, condition: Condition) -> str:
    return f"{_set_words(study, condition)} at {condition.noise.label}".strip()


def _set_words(study: Study, condition: Condition) -> str:
    if study.set_names.get("") != condition.image_set:
        return f"on {condition.image_set}"
    return "on the other images" if len(study.set_names) > 1 else ""
