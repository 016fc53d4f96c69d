"""Estimating the noise of one file, layer by layer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pwmf.api.estimation import estimate_noise
from pwmf.core.errors import error_context
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record, empty_record, measured_record, page_notes, summary


def estimate_file(
    source: Path, reading: ReadOptions, advance: Callable[[float], None], **known: Any
) -> Record:
    """Return what was found. `known` holds further arguments for `estimate_noise`."""
    image_file = reading.read(source)
    share, pages = reading.layer_share(image_file), []
    for layer in (layer for page in image_file.pages for layer in reading.layers(page)):
        if layer.is_empty:
            pages.append(empty_record())
        else:
            with error_context(source):
                levels = estimate_noise(layer.values, **known, **reading.arguments(layer))
            pages.append(measured_record(levels))
        advance(share)
    notes = [*reading.notes(image_file), *page_notes(pages)]
    return {"input": str(source), **summary(pages), "notes": notes}
