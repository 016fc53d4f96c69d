"""What a sweep's page says first, in five sentences: the best method, and its setting."""

from itertools import groupby
from typing import NamedTuple

from pwmf.core.errors import counted, some_of
from pwmf.report.conventions import crop_words
from pwmf.report.intervals import Difference, Side, advantage
from pwmf.report.outcomes import Outcome, Outcomes, leaders, mean_of, ranking, shared_sides
from pwmf.report.sweep.advice import advice
from pwmf.report.sweep.caveats import caveat, has_chosen_constants
from pwmf.report.sweep.columns import quoted_rows
from pwmf.report.sweep.wording import amount, capitalised, set_words, unit_noun, where
from pwmf.report.table import number
from pwmf.study.spec.model import Study

MAX_SENTENCES = 5
_OWN_METHODS_NAMED = 2
_LEVELS_NAMED = 2


class Verdict(NamedTuple):
    """What is said of one set of images, in two clauses."""

    standing: str
    lead: str = ""
    briefly: str = ""

    def in_sentences(self, count: int) -> str:
        if not self.lead:
            return f"{self.standing}."
        return f"{self.standing}{'. It' if count > 1 else ', and'} {self.lead}."


def answer(study: Study, found: Outcomes) -> list[str]:
    """Return its paragraphs."""
    by_set = groupby(found.contests(), lambda contest: contest[0].condition.image_set)
    sets = [list(contests) for _, contests in by_set]
    verdicts = [_verdict(study, contests, len(sets)) for contests in sets]
    quoted, advised, noted = _quoted(study, found), advice(study, found), caveat(study)
    room = MAX_SENTENCES - len(quoted) - len(noted) - sum(map(len, advised))
    if len(verdicts) <= room:
        paragraphs = [it.in_sentences(room // len(verdicts)) for it in verdicts]
    else:
        rest = some_of([it.briefly for it in verdicts[room - 1 :]])
        paragraphs = [it.in_sentences(1) for it in verdicts[: room - 1]]
        paragraphs.append(f"The best mean {study.objective.heading} is that of {rest}.")
    paragraphs[-1:] = [" ".join([*paragraphs[-1:], *quoted])] if paragraphs else []
    return [*paragraphs, *map(" ".join, advised), *noted]


def _verdict(study: Study, contests: list[list[Outcome]], set_count: int) -> Verdict:
    """Rank the methods that ran at every noise level by their means over the levels."""
    score, condition = study.objective, contests[0][0].condition
    levels = [
        dict(zip([it.label for it in each], shared_sides(each), strict=True)) for each in contests
    ]
    winners = [[[*each][place] for place in leaders([*each.values()], score)] for each in levels]
    on_set = set_words(study, condition)
    averaged = f"averaged over {len(levels)} noise levels" if len(levels) > 1 else ""
    start = ", ".join(filter(None, [where(study, [it[0].condition for it in contests]), averaged]))
    start = capitalised(start)
    everywhere = [it for it in contests[0] if all(it.label in each for each in levels)]
    if not everywhere:
        text = (
            f"{on_set or 'on these images'}, no method ran at every noise level, so see the table"
        )
        return Verdict(capitalised(text), briefly=f"no one method {on_set}")

    sides = [[each[it.label] for each in levels] for it in everywhere]
    order, means = ranking(sides, score), [_mean(each, score.name) for each in sides]
    best, label = order[0], everywhere[order[0]].label
    mean = f"{score.written(means[best])} {_judged_on(study, everywhere, sides[best][0])}"
    elsewhere = _other_winners(contests, winners, label)
    briefly = f"{label} {on_set}".strip()
    if len(order) == 1:
        return Verdict(
            f"{start}, {label} has a mean {score.heading} of {mean}{elsewhere}", "", briefly
        )

    def lead_over(place: int) -> Difference:
        return advantage(list(zip(sides[best], sides[place], strict=True)), score)

    lead, noun = lead_over(order[1]), unit_noun(everywhere[0].unit, condition)
    printed = [number(it, score.number_format) for it in means]
    if lead.units and (printed[best] == printed[order[1]] or not lead.is_a_gain(score)):
        tied = [
            everywhere[it].label for it in order if it in order[:2] or printed[it] == printed[best]
        ]
        text = f"{start}, {some_of(tied)} tie, with a mean {score.heading} of {mean}{elsewhere}"
        return Verdict(text, "", f"both {' and '.join(tied[:2])} {on_set}".strip())
    claims = 2 * set_count  # either of the first two could have been the one that is called best
    if lead.is_clear(score, claims):
        standing = f"{start}, {label} is best, with a mean {score.heading} of {mean}"
    else:
        standing = f"{start}, {label} has the best mean {score.heading}, {mean}"
    leads = {order[1]: amount(lead, score, noun, claims)} if lead.units else {}
    pairs = set_count * len(order) * (len(order) - 1)
    own = [place for place in order[2:] if everywhere[place].method.denoiser.is_users]
    for place in own[:_OWN_METHODS_NAMED]:
        if (further := lead_over(place)).is_a_gain(score):
            leads[place] = amount(further, score, noun, pairs)
    each = ", and ".join(f"{everywhere[place].label} by {text}" for place, text in leads.items())
    return Verdict(standing, f"leads {each}{elsewhere}" if each else "", briefly)


def _mean(levels: list[Side], name: str) -> float:
    return sum(mean_of(side.runs, name) for side in levels) / len(levels)


def _other_winners(contests: list[list[Outcome]], winners: list[list[str]], best: str) -> str:
    others = [
        f"{labels[0]} is ahead at {contest[0].condition.noise.label}"
        for contest, labels in zip(contests, winners, strict=True)
        if labels and best not in labels
    ]
    if len(others) > _LEVELS_NAMED:
        return f"; other methods are ahead at {len(others)} of the levels"
    return f"; {', and '.join(others)}" if others else ""


def _judged_on(study: Study, contest: list[Outcome], side: Side) -> str:
    count, names = side.runs["scene"].nunique(), set(side.runs.index.unique("image"))
    tuned = [outcome for outcome in contest if outcome.method.axes]
    images = counted(count, "image")
    if not tuned:
        return f"on {images}"
    if not all(outcome.is_held_out for outcome in tuned):
        return "on the one image that also chose the setting, so that score is optimistic"
    if not study.has_tuning_images and any(it.method.is_searched for it in tuned):
        return f"on {images} that the search has seen, which may flatter it"
    if contest[0].unit == "seed" and not study.has_tuning_images:
        return f"on held-out {unit_noun('seed', contest[0].condition)}s of {images}"
    tested = [image for image in study.images if image.name in names]
    if any(has_chosen_constants(it.method, image) for it in contest for image in tested):
        return f"on {images}"
    return f"on {counted(count, 'held-out image')}"


def _quoted(study: Study, found: Outcomes) -> list[str]:
    """Return a sentence about the quoted numbers that are better than any that was measured."""
    score, above, contests = study.objective, [], found.contests() if study.quoted else []
    for contest in contests:
        condition = contest[0].condition
        best = max(score.sign * mean_of(it.runs, score.name) for it in shared_sides(contest))
        place = f" {where(study, [condition])}" if len(contests) > 1 else ""
        above += [
            f"{row['label']} has {score.written(value)}{place}"
            for row in quoted_rows(study, condition)
            if (value := row["scores"][score.name]) is not None and score.sign * value > best
        ]
    whole = ", and not on these crops" if crop_words(study) else ""
    return [f"Better, but not measured here{whole}: {some_of(above)}."] if above else []
