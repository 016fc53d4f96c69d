"""Denoising one file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.api.denoising import Restoration, restore
from pwmf.cli.levels import Record, page_record, summary
from pwmf.cli.outputs import Outputs
from pwmf.core.checks import check_p, check_sigma
from pwmf.core.errors import InputError
from pwmf.core.threads import resolve_threads
from pwmf.files.comparison import comparison
from pwmf.files.layers import Layer, layer_count, merged, split
from pwmf.files.picture import Colour, Page, Picture
from pwmf.files.reading import read_picture
from pwmf.files.span import Span, page_spans
from pwmf.files.writing import check_fits, write_picture
from pwmf.filters.registry import get_method


@dataclass(frozen=True)
class Request:
    """How to denoise. It is checked at once, so that a mistake is not reported for each file."""

    sigma: float | None
    p: float | None
    method: str
    parameters: dict[str, Any]
    data_range: float | None
    threads: int | None

    def __post_init__(self) -> None:
        method = get_method(self.method)
        method.check_parameters(self.parameters)
        method.check_noise(check_sigma(self.sigma or 0), check_p(self.p or 0))
        resolve_threads(self.threads)

    def restore(self, layer: Layer) -> Restoration:
        return restore(
            layer.values,
            self.sigma,
            self.p,
            method=self.method,
            data_range=layer.span.width,
            channel_axis=layer.channel_axis,
            threads=self.threads,
            **self.parameters,
        )


@dataclass(frozen=True)
class Job:
    """An input and what is made of it."""

    source: Path
    target: Path
    compare: Path | None
    impulse_map: Path | None

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.target, self.compare, self.impulse_map) if path]


def restore_file(
    job: Job, request: Request, outputs: Outputs, advance: Callable[[float], None]
) -> Record:
    """Denoise a file and return what was used. `advance` is told each share of it that is done."""
    noisy = read_picture(job.source)
    for path in job.outputs:
        outputs.claim(path)
        check_fits(path, _sheet_like(noisy) if path is job.compare else noisy)
    spans = page_spans(noisy.pages, request.data_range)
    share = 1 / layer_count(noisy)
    records: list[Record] = []
    maps: list[np.ndarray] = []

    def restored_layers() -> Iterator[np.ndarray]:
        for layer in split(noisy, spans):
            result = request.restore(layer)
            used = page_record(result.sigma, result.p, layer.span)
            records.append(used | {"parameters": result.parameters})
            if job.impulse_map:
                if result.impulse_probability is None:
                    raise InputError(f"{request.method} gives no impulse map; pwmf-plus does")
                maps.append(result.impulse_probability)
            advance(share)
            yield result.image

    try:
        restored = merged(noisy, spans, restored_layers())
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from error
    for path in job.outputs:
        outputs.check_absent(path)
    notes = [*noisy.notes, *write_picture(job.target, restored, spans)]
    if job.compare:
        sheet = comparison(noisy.pages[0], restored.pages[0], spans[0])
        write_picture(job.compare, Picture((sheet,)), [Span(0, 255)])
        if len(records) > 1:
            notes.append("the comparison shows the first page")
    if job.impulse_map:
        _write_maps(job.impulse_map, noisy, maps)
    return {
        "input": str(job.source),
        "output": str(job.target),
        "method": request.method,
        "estimated": [name for name in ("sigma", "p") if getattr(request, name) is None],
        **summary(records),
        "notes": notes,
    }


def _sheet_like(picture: Picture) -> Picture:
    """Stand in for the comparison, which is one RGB page."""
    return Picture((Page(picture.pages[0].samples, 255, Colour.RGB),))


def _write_maps(path: Path, noisy: Picture, maps: list[np.ndarray]) -> None:
    """Write probabilities from 0 to 1, with a channel for each of the image's."""
    blank = tuple(
        Page(
            np.zeros(page.pixels.shape, np.float32),
            None,
            page.colour,
            milliseconds=page.milliseconds,
        )
        for page in noisy.pages
    )
    spans = [Span(0, 1)] * len(blank)
    write_picture(path, merged(replace(noisy, pages=blank, array_shape=None), spans, maps), spans)
