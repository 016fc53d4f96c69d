"""What the manual warns of, and what was left out, said beside the results that it concerns."""

from collections import defaultdict
from collections.abc import Iterator

from pwmf.core.errors import some_of
from pwmf.files.catalogue import BUNDLED
from pwmf.report.outcomes import Outcomes
from pwmf.scores.psnr import PERFECT_DB
from pwmf.study.spec.model import Image, Series, Study

RECONSTRUCTED = ("nlmixf", "mnf", "rold-epr", "xiao")
"""docs/methods.md says which parts of each are recalled or fitted, and which images chose what."""
_OF_SET12 = tuple(f"set12-{number:02}" for number in (2, 4, 5, 6, 7, 11, 12))
_TUNED_ON = {"pwmf-plus": (*BUNDLED, *_OF_SET12), "xiao": _OF_SET12, "ksvd-redetect": _OF_SET12}
_TUNED_ON |= {"nlmixf": ("lena",)}

_LEFT_OUT = {
    "exact": "The result of {label} is exact on {names}, so its means and choices leave that out.",
    "failed image": "Runs of {label} failed on {names}, so its means leave those runs out.",
    "failed setting": "The choice for {label} leaves out {names}, where runs failed.",
}


def has_chosen_constants(series: Series, image: Image) -> bool:
    """Whether an image had a part in making a built-in method what it is."""
    denoiser = series.denoiser
    names = () if denoiser.is_users else _TUNED_ON.get(denoiser.name, ())
    return not image.found_at and image.name in (*names, *(BUNDLED if denoiser.blind else ()))


def caveat(study: Study) -> list[str]:
    """Return one sentence, or none."""
    clauses, built_in = [], [it for it in study.methods.values() if not it.denoiser.is_users]
    if labels := [it.label for it in built_in if it.denoiser.name in RECONSTRUCTED]:
        verb = "is a reconstruction" if len(labels) == 1 else "are reconstructions"
        clauses.append(f"{some_of(labels)} {verb}, which may differ from the original")
    seen = [
        (series.label, case.image.name)
        for series in study.series
        for image, case in {it.image: it for it in series.cases}.items()
        if image.split == "test" and has_chosen_constants(series, image)
    ]
    if seen:
        labels, images = (list(dict.fromkeys(each)) for each in zip(*seen, strict=True))
        clauses.append(
            f"constants of {some_of(labels)} were chosen on {some_of(images)}, so "
            f"{'that image is' if len(images) == 1 else 'those images are'} not held out"
        )
    return [f"Note that {', and that '.join(clauses)}."] if clauses else []


def left_out_notes(found: Outcomes) -> Iterator[str]:
    names = defaultdict[tuple[str, str], dict[str, None]](dict)
    for label, cause, name in found.left_out:
        names[label, cause][name] = None
    for (label, kind), each in names.items():
        yield _LEFT_OUT[kind].format(label=label, names=some_of(list(each)))
    perfect = (it.label for it in found.judged if it.runs["psnr"].max() == PERFECT_DB)
    if labels := list(dict.fromkeys(perfect)):
        yield f"Most results of {some_of(labels)} are exact, and each counts as {PERFECT_DB:g} dB."
