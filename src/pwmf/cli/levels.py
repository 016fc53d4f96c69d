"""Noise levels as commands report them: for each page, and for a file as a whole."""

from collections.abc import Sequence
from statistics import median
from typing import Any

Record = dict[str, Any]


def summary(pages: Sequence[Record]) -> Record:
    """A file's record. Its sigma and p are the medians over its pages."""
    middle = {name: median(page[name] for page in pages) for name in ("sigma", "p")}
    return pages[0] | middle | {"pages": list(pages)}


def describe(record: Record, estimated: Sequence[str] = ()) -> str:
    """Put a file's record in words."""
    pages = record["pages"]
    parts = []
    for name in ("sigma", "p"):
        least, most = (f"{pick(page[name] for page in pages):.4g}" for pick in (min, max))
        values = least if least == most else f"{least} to {most}"
        parts.append(f"{name} {values}{' (estimated)' if name in estimated else ''}")
    spans = (f"{page['black']:.6g} to {page['black'] + page['data_range']:.6g}" for page in pages)
    parts.append(f"range {' and '.join(dict.fromkeys(spans))}")
    if len(pages) > 1:
        parts.append(f"{len(pages)} pages")
    return ", ".join(parts)


def page_record(sigma: float, p: float, span: tuple[float, float]) -> Record:
    black, width = span
    return {"sigma": float(sigma), "p": float(p), "black": float(black), "data_range": float(width)}
