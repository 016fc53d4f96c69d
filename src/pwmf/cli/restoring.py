"""Denoising one file, page by page from its reader to its writer."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

import pwmf
from pwmf.api.denoising import restore
from pwmf.cli.impulse_maps import maps_like, set_aside, write_maps
from pwmf.cli.inputs import Intake
from pwmf.cli.levels import Record, empty_record, measured_record, page_notes, summary
from pwmf.cli.outputs import Outputs
from pwmf.core.checks import check_given
from pwmf.core.errors import InputError, at
from pwmf.core.scale import PEAK, Span
from pwmf.core.threads import resolve_threads
from pwmf.files.comparison import comparison
from pwmf.files.layers import Layer, merged
from pwmf.files.picture import Colour, Page, Picture
from pwmf.files.span import page_spans
from pwmf.files.writing import check_holds, write_picture
from pwmf.filters.pwmf import RARE_BELOW_P
from pwmf.filters.registry import get_method

_FILTER_ALONE = (
    "with both --sigma and --p, only the filter runs; leave them out to search for hot pixels, "
    "tracks and stuck lines too"
)


@dataclass(frozen=True)
class Request:
    """How to denoise. It is checked at once, so that a mistake is not reported for each file."""

    sigma: float | None
    p: float | None
    method: str
    parameters: dict[str, Any]
    sensitivity: float
    threads: int | None
    intake: Intake

    def __post_init__(self) -> None:
        method = get_method(self.method)
        method.check_parameters(self.parameters)
        check_given(self.sigma, self.p, self.intake.data_range, self.sensitivity)
        method.check_noise(self.sigma or 0, self.p or 0)
        resolve_threads(self.threads)

    @property
    def history(self) -> str:
        """Say what is done, for a file's own record."""
        levels = {"sigma": self.sigma, "p": self.p}
        settings = {name: "estimated" if it is None else f"{it:g}" for name, it in levels.items()}
        settings |= {"sensitivity": f"{self.sensitivity:g}"} | self.parameters
        listed = ", ".join(f"{name}={value}" for name, value in settings.items())
        return f"pwmf {pwmf.__version__}: denoised with method={self.method}, {listed}"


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
    intake = request.intake
    noisy = intake.read(job.source)
    maps = maps_like(noisy, bands=intake.bands)
    contents = {job.compare: _sheet_like(noisy), job.impulse_map: maps}
    for path in job.outputs:
        outputs.claim(path)
    for path in job.outputs:
        check_holds(path, contents.get(path, noisy))
    share = intake.layer_share(noisy)

    with tempfile.TemporaryFile(dir=(job.impulse_map or job.target).parent) as spool:
        work = _Filtering(job, request, outputs, spool, lambda: advance(share))
        restored = replace(noisy.changed(work.pages), history=request.history)
        losses = write_picture(job.target, restored, page_spans(noisy, intake.data_range))
        if job.impulse_map:
            write_maps(job.impulse_map, spool, maps)
    notes = [*intake.notes(noisy), *page_notes(work.records), *losses]
    if job.compare and work.sheet:
        write_picture(job.compare, Picture.of([work.sheet]), lambda number: Span(0, 255))
        if len(work.records) > 1:
            notes.append("the comparison shows the first page")
    return {
        "input": str(job.source),
        "output": str(job.target),
        "method": request.method,
        "estimated": [name for name in ("sigma", "p") if getattr(request, name) is None],
        **summary(work.records),
        "notes": notes,
    }


@dataclass
class _Filtering:
    """Filters pages as the writer asks for them, and gathers what else is wanted of them."""

    job: Job
    request: Request
    outputs: Outputs
    spool: BinaryIO
    layer_done: Callable[[], None]
    records: list[Record] = field(default_factory=list)
    sheet: Page | None = None

    def pages(self, noisy: Iterable[Page]) -> Iterator[Page]:
        for page in noisy:
            with at(self.job.source):
                restored = self._page(page)
            yield restored
        for path in self.job.outputs:
            self.outputs.check_absent(path)

    def _page(self, page: Page) -> Page:
        intake = self.request.intake
        images, maps = zip(*map(self._layer, intake.layers(page)), strict=True)
        restored = merged(page, images, bands=intake.bands)
        if self.job.impulse_map:
            set_aside(self.spool, maps)
        if self.job.compare and self.sheet is None:
            used = self.records[0]
            span = Span(used["black"] or 0, used["data_range"] or 1)
            self.sheet = comparison(page, restored, span)
        return restored

    def _layer(self, layer: Layer) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the restored values and their impulse probabilities."""
        request = self.request
        if layer.is_empty:
            self.records.append(empty_record() | {"parameters": {}})
            self.layer_done()
            return layer.values, np.zeros(layer.values.shape, np.float32)
        result = restore(
            layer.values,
            request.sigma,
            request.p,
            method=request.method,
            sensitivity=request.sensitivity,
            threads=request.threads,
            **request.intake.arguments(layer),
            **request.parameters,
        )
        if self.job.impulse_map and result.impulse_probability is None:
            raise InputError(f"{request.method} gives no impulse map; pwmf-plus does")
        record = measured_record(result)
        if result.outliers is None and result.data_range > PEAK and 0 < result.p < RARE_BELOW_P:
            record["notes"].append(_FILTER_ALONE)  # it looks like a detector frame
        self.records.append(record | {"parameters": result.parameters})
        self.layer_done()
        return result.image, result.impulse_probability


def _sheet_like(picture: Picture) -> Picture:
    """Stand in for the comparison, which is one RGB page."""
    return Picture.of([Page(picture.outlines[0].samples, 255, Colour.RGB)])
