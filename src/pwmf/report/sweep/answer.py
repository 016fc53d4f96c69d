"""What a sweep's page says first, in five sentences: the best method, and its setting."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from pwmf.core.errors import counted, some_of
from pwmf.files.catalogue import BUNDLED, known_images
from pwmf.report.conventions import crop_words
from pwmf.report.intervals import Contestant, Difference, advantage
from pwmf.report.outcomes import Outcome, Outcomes, leaders, mean_of, ranking, shared_sides
from pwmf.report.sweep.advice import advice
from pwmf.report.sweep.columns import amount, capitalised, quoted_rows, set_words, unit_noun, where
from pwmf.report.table import number
from pwmf.scores.psnr import PERFECT_DB
from pwmf.study.spec.model import Image, RunGroup, Study

# What the manual warns of, and what was left out, said beside the results that it concerns.


RECONSTRUCTED = ("nlmixf", "mnf", "rold-epr", "xiao")
"""docs/methods.md says which parts of each are recalled or fitted, and which images chose what."""
_OF_SET12 = tuple(f"set12-{number:02}" for number in (2, 4, 5, 6, 7, 11, 12))
_TUNED_ON = {"pwmf-plus": (*BUNDLED, *_OF_SET12), "xiao": _OF_SET12, "ksvd-redetect": _OF_SET12}
_TUNED_ON |= {"nlmixf": ("lena",)}
"""For each method, the images on which its constants were chosen, as a study names them."""

_LEFT_OUT = {
    "exact": "The result of {label} is exact on {names}, so its means and choices leave that out.",
    "failed image": "Runs of {label} failed on {names}, so its means leave those runs out.",
    "failed setting": "The choice for {label} leaves out {names}, where runs failed.",
}


def has_chosen_constants(run_group: RunGroup, image: Image) -> bool:
    """Whether an image had a part in making a built-in method what it is."""
    denoiser = run_group.denoiser
    tuned_on = () if denoiser.is_users else _TUNED_ON.get(denoiser.name, ())
    return not _catalogue_names(image).isdisjoint((*tuned_on, *(BUNDLED if denoiser.blind else ())))


def _catalogue_names(image: Image) -> set[str]:
    """One image can have two names, as lena is also set12-08."""
    if image.found_at:
        return set(image.known_as)
    return {image.name, *(known.study_name for known in known_images(image.checksum))}


def caveat(study: Study) -> list[str]:
    """Return one sentence, or none."""
    clauses, built_in = (
        [],
        [method for method in study.methods.values() if not method.denoiser.is_users],
    )
    if labels := [method.label for method in built_in if method.denoiser.name in RECONSTRUCTED]:
        verb = "is a reconstruction" if len(labels) == 1 else "are reconstructions"
        clauses.append(f"{some_of(labels)} {verb}, which may differ from the original")
    seen = [
        (run_group.label, case.image.name)
        for run_group in study.run_groups
        for image, case in {case.image: case for case in run_group.cases}.items()
        if image.split == "test" and has_chosen_constants(run_group, image)
    ]
    if seen:
        labels, images = (list(dict.fromkeys(names)) for names in zip(*seen, strict=True))
        clauses.append(
            f"constants of {some_of(labels)} were chosen on {some_of(images)}, so "
            f"{'that image is' if len(images) == 1 else 'those images are'} not held out"
        )
    return [f"Note that {', and that '.join(clauses)}."] if clauses else []


def left_out_notes(found: Outcomes) -> Iterator[str]:
    names = defaultdict[tuple[str, str], dict[str, None]](dict)
    for label, cause, name in found.left_out:
        names[label, cause][name] = None
    for (label, kind), left_out in names.items():
        yield _LEFT_OUT[kind].format(label=label, names=some_of(list(left_out)))
    perfect = (
        outcome.label for outcome in found.judged if outcome.runs["psnr"].max() == PERFECT_DB
    )
    if labels := list(dict.fromkeys(perfect)):
        yield f"Most results of {some_of(labels)} are exact, and each counts as {PERFECT_DB:g} dB."


# The answer.


MAX_SENTENCES = 5
_OWN_METHODS_NAMED = 2
_LEVELS_NAMED = 2


class SetVerdict(NamedTuple):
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
        paragraphs = [verdict.in_sentences(room // len(verdicts)) for verdict in verdicts]
    else:
        rest = some_of([verdict.briefly for verdict in verdicts[room - 1 :]])
        paragraphs = [verdict.in_sentences(1) for verdict in verdicts[: room - 1]]
        paragraphs.append(f"The best mean {study.objective.heading} is that of {rest}.")
    paragraphs[-1:] = [" ".join([*paragraphs[-1:], *quoted])] if paragraphs else []
    return [*paragraphs, *map(" ".join, advised), *noted]


def _verdict(study: Study, contests: list[list[Outcome]], set_count: int) -> SetVerdict:
    """Rank the methods that ran at every noise level by their means over the levels."""
    score, condition = study.objective, contests[0][0].condition
    levels = [
        dict(zip([outcome.label for outcome in contest], shared_sides(contest), strict=True))
        for contest in contests
    ]
    winners = [[[*level][place] for place in leaders([*level.values()], score)] for level in levels]
    on_set = set_words(study, condition)
    averaged = f"averaged over {len(levels)} noise levels" if len(levels) > 1 else ""
    start = ", ".join(
        filter(None, [where(study, [contest[0].condition for contest in contests]), averaged])
    )
    start = capitalised(start)
    everywhere = [
        outcome for outcome in contests[0] if all(outcome.label in level for level in levels)
    ]
    if not everywhere:
        text = (
            f"{on_set or 'on these images'}, no method ran at every noise level, so see the table"
        )
        return SetVerdict(capitalised(text), briefly=f"no one method {on_set}")

    sides = [[level[outcome.label] for level in levels] for outcome in everywhere]
    order, means = (
        ranking(sides, score),
        [_mean(method_sides, score.name) for method_sides in sides],
    )
    best, label = order[0], everywhere[order[0]].label
    mean = f"{score.written(means[best])} {_judged_on(study, everywhere, sides[best][0])}"
    elsewhere = _other_winners(contests, winners, label)
    briefly = f"{label} {on_set}".strip()
    if len(order) == 1:
        return SetVerdict(
            f"{start}, {label} has a mean {score.heading} of {mean}{elsewhere}", "", briefly
        )

    def lead_over(place: int) -> Difference:
        return advantage(list(zip(sides[best], sides[place], strict=True)), score)

    lead, noun = lead_over(order[1]), unit_noun(everywhere[0].unit, condition)
    printed = [number(mean, score.number_format) for mean in means]
    if lead.units and (printed[best] == printed[order[1]] or not lead.is_a_gain(score)):
        tied = [
            everywhere[place].label
            for place in order
            if place in order[:2] or printed[place] == printed[best]
        ]
        text = f"{start}, {some_of(tied)} tie, with a mean {score.heading} of {mean}{elsewhere}"
        return SetVerdict(text, "", f"both {' and '.join(tied[:2])} {on_set}".strip())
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
    listed = ", and ".join(f"{everywhere[place].label} by {text}" for place, text in leads.items())
    return SetVerdict(standing, f"leads {listed}{elsewhere}" if listed else "", briefly)


def _mean(levels: list[Contestant], name: str) -> float:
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


def _judged_on(study: Study, contest: list[Outcome], side: Contestant) -> str:
    count, names = side.runs["scene"].nunique(), set(side.runs.index.unique("image"))
    tuned = [outcome for outcome in contest if outcome.method.axes]
    images = counted(count, "image")
    if not tuned:
        return f"on {images}"
    if not all(outcome.is_held_out for outcome in tuned):
        return "on the one image that also chose the setting, so that score is optimistic"
    if not study.has_tuning_images and any(outcome.method.is_searched for outcome in tuned):
        return f"on {images} that the search has seen, which may flatter it"
    if contest[0].unit == "seed" and not study.has_tuning_images:
        return f"on held-out {unit_noun('seed', contest[0].condition)}s of {images}"
    tested = [image for image in study.images if image.name in names]
    if any(has_chosen_constants(outcome.method, image) for outcome in contest for image in tested):
        return f"on {images}"
    return f"on {counted(count, 'held-out image')}"


def _quoted(study: Study, found: Outcomes) -> list[str]:
    """Return a sentence about the quoted numbers that are better than any that was measured."""
    score, above, contests = study.objective, [], found.contests() if study.quoted else []
    for contest in contests:
        condition = contest[0].condition
        best = max(score.sign * mean_of(side.runs, score.name) for side in shared_sides(contest))
        place = f" {where(study, [condition])}" if len(contests) > 1 else ""
        above += [
            f"{row['label']} has {score.written(value)}{place}"
            for row in quoted_rows(study, condition)
            if (value := row["scores"][score.name]) is not None and score.sign * value > best
        ]
    whole = ", and not on these crops" if crop_words(study) else ""
    return [f"Better, but not measured here{whole}: {some_of(above)}."] if above else []
