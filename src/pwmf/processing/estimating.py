"""Estimating the noise of one file, layer by layer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pwmf.api.estimation import estimate_noise
from pwmf.core.errors import at
from pwmf.processing.intake import Intake
from pwmf.processing.records import Record, empty_record, measured_record, page_notes, summary


def estimate_file(
    source: Path, intake: Intake, advance: Callable[[float], None], **known: Any
) -> Record:
    """Return what was found. `known` holds further arguments for `estimate_noise`."""
    picture = intake.read(source)
    share, pages = intake.layer_share(picture), []
    for layer in (layer for page in picture.pages for layer in intake.layers(page)):
        if layer.is_empty:
            pages.append(empty_record())
        else:
            with at(source):
                levels = estimate_noise(layer.values, **known, **intake.arguments(layer))
            pages.append(measured_record(levels))
        advance(share)
    notes = [*intake.notes(picture), *page_notes(pages)]
    return {"input": str(source), **summary(pages), "notes": notes}
