"""Noise levels as commands report them: for each page, and for a file as a whole."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

Record = dict[str, Any]

_MOST_NOTES = 5


def page_record(sigma: float, p: float, span: tuple[float, float]) -> Record:
    black, width = span
    return {"sigma": float(sigma), "p": float(p), "black": float(black), "data_range": float(width)}


def measured_record(result: Any) -> Record:
    """The record of what `restore` or `estimate_noise` returned."""
    model = {name: float(value) for name, value in result.noise_model._asdict().items()}
    record = page_record(result.sigma, result.p, (result.black, result.data_range))
    return record | {"noise_model": model, "notes": list(result.notes)}


def empty_record() -> Record:
    """The record of a page on which nothing is data."""
    unknown = dict.fromkeys(("sigma", "p", "black", "data_range", "noise_model"))
    return unknown | {"notes": ["a page or band without any data was left as it is"]}


def summary(pages: Sequence[Record]) -> Record:
    """A file's record. Its sigma, p and noise model are the medians over its pages."""
    measured = _measured(pages)
    if not measured:
        return pages[0] | {"pages": list(pages)}
    middle = _medians(measured, ("sigma", "p"))
    if models := [page["noise_model"] for page in measured if "noise_model" in page]:
        middle["noise_model"] = _medians(models, models[0])
    return measured[0] | middle | {"pages": list(pages)}


def page_notes(pages: Sequence[Record]) -> list[str]:
    """The notes of all pages, each once. A long stack could otherwise fill the terminal."""
    notes = list(dict.fromkeys(note for page in pages for note in page["notes"]))
    rest = len(notes) - _MOST_NOTES
    return notes if rest < 2 else [*notes[:_MOST_NOTES], f"--json has {rest} more notes, by page"]


def describe(record: Record, estimated: Sequence[str] = ()) -> str:
    """Put a file's record in words."""
    pages = _measured(record["pages"])
    if not pages:
        return "no data"
    parts = [
        f"{name} {_spread(page[name] for page in pages)}{' (estimated)' * (name in estimated)}"
        for name in ("sigma", "p")
    ]
    models = [page["noise_model"] for page in pages if "noise_model" in page]
    if growing := [model for model in models if model["gain"] > 0]:
        for name in growing[0]:
            parts.append(f"{name.replace('_', ' ')} {_spread(model[name] for model in growing)}")
    spans = list(dict.fromkeys((it["black"], it["black"] + it["data_range"]) for it in pages))
    if len(spans) > 2:
        spans = [(min(black for black, _ in spans), max(white for _, white in spans))]
    parts.append("range " + " and ".join(f"{black:.6g} to {white:.6g}" for black, white in spans))
    if len(record["pages"]) > 1:
        parts.append(f"{len(record['pages'])} pages")
    return ", ".join(parts)


def _measured(pages: Sequence[Record]) -> list[Record]:
    return [page for page in pages if page["sigma"] is not None]


def _medians(records: Sequence[Record], names: Iterable[str]) -> Record:
    return {name: median(record[name] for record in records) for name in names}


def _spread(values: Iterable[float]) -> str:
    ordered = sorted(values)
    least, most = f"{ordered[0]:.4g}", f"{ordered[-1]:.4g}"
    return least if least == most else f"{least} to {most}"
