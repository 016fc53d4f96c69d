"""Denoising one file, page by page from its reader to its writer."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import pwmf
from pwmf.api.options import Options
from pwmf.api.restoration import Restoration
from pwmf.api.stack import Layer
from pwmf.core.errors import InputError, at
from pwmf.core.scale import PEAK, Span
from pwmf.files.conversion import as_floats, rounded_keeping_total, unscaled
from pwmf.files.image_file import Colour, Page, Picture
from pwmf.files.layers import Spans, merged, page_spans
from pwmf.files.writing import check_holds, check_holds_floats, write_picture
from pwmf.filters.pwmf import RARE_BELOW_P
from pwmf.processing.intake import NO_SERIES, Intake, PageSeries
from pwmf.processing.maps import IMPULSES, OUTLIERS, MapFile, MapKind, comparison
from pwmf.processing.outputs import Outputs, sidecar_notes
from pwmf.processing.records import Record, empty_record, page_notes, restored_record, summary

_FILTER_ALONE = (
    "with both --sigma and --p, only the filter runs; leave them out to search for hot pixels, "
    "tracks and stuck lines too"
)

_NO_NEIGHBOURS = f"--neighbours had no effect: {NO_SERIES}"
_DITHERED = "the values were rounded up or down so as to keep their total; --float keeps fractions"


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
    as_float: bool = False
    neighbours: int = 0
    along: str | None = None
    only_outliers: bool = False

    def __post_init__(self) -> None:
        self.options()
        if self.along and not self.neighbours:
            raise InputError("--along says where the neighbours are, so it needs --neighbours")

    def options(self) -> Options:
        return Options.of(
            self.sigma,
            self.p,
            self.parameters,
            method=self.method,
            data_range=self.intake.data_range,
            threads=self.threads,
            sensitivity=self.sensitivity,
            neighbours=self.neighbours,
            only_outliers=self.only_outliers,
        )

    @property
    def history(self) -> str:
        """Say what is done, for a file's own record."""
        levels = {"sigma": self.sigma, "p": self.p}
        settings = {name: "estimated" if it is None else f"{it:g}" for name, it in levels.items()}
        settings |= {"sensitivity": f"{self.sensitivity:g}"} | self.parameters
        if self.neighbours:
            settings["neighbours"] = str(self.neighbours)
        settings |= {"along": self.along} if self.along else {}
        settings |= {"only_outliers": "true"} if self.only_outliers else {}
        listed = ", ".join(f"{name}={value}" for name, value in settings.items())
        return f"pwmf {pwmf.__version__}: denoised with method={self.method}, {listed}"


@dataclass(frozen=True)
class Job:
    """An input and what is made of it."""

    source: Path
    target: Path
    compare: Path | None
    impulse_map: Path | None
    outlier_map: Path | None

    @property
    def outputs(self) -> list[Path]:
        paths = (self.target, self.compare, self.impulse_map, self.outlier_map)
        return [path for path in paths if path]


Results = Iterator[list[Restoration | None]]
"""For each page, those of its layers."""


def restore_file(
    job: Job,
    request: Request,
    outputs: Outputs,
    advance: Callable[[float], None],
    results: Results | None = None,
) -> Record:
    """Denoise a file and return what was used. `advance` is told each share of it that is done.

    If the file is a frame of a longer series, `results` gives those of its one page.
    """
    intake, notes, along = request.intake, [], request.along
    noisy = intake.read(job.source)
    if results is None:
        series = PageSeries.apart(noisy, intake)
        if request.neighbours:
            series = PageSeries.of_file(job.source, noisy, intake, along)
            notes += [] if series.has_neighbours else [_NO_NEIGHBOURS]
        results, along = series.results(request.options()), series.axis
    for path in job.outputs:
        outputs.claim(path)
    if request.as_float:
        check_holds_floats(job.target)
    check_holds(job.target, noisy)
    if job.compare:
        check_holds(job.compare, _sheet_like(noisy))
    share, spans = intake.layer_share(noisy), page_spans(noisy, intake.data_range)

    with ExitStack() as stack:
        maps = {
            kind: stack.enter_context(closing(MapFile(path, kind, noisy, bands=intake.bands)))
            for kind, path in ((IMPULSES, job.impulse_map), (OUTLIERS, job.outlier_map))
            if path
        }
        for file in maps.values():
            check_holds(file.path, file.picture)
        work = _Filtering(job, request, outputs, spans, maps, lambda: advance(share), results)
        restored = replace(noisy.changed(work.pages), history=request.history)
        losses = write_picture(
            job.target, unscaled(restored) if request.as_float else restored, spans
        )
        for file in maps.values():
            file.write()
    notes += [*intake.notes(noisy), *page_notes(work.records), *sidecar_notes(job.source), *losses]
    if job.compare and work.sheet:
        write_picture(job.compare, Picture.of([work.sheet]), lambda number: Span(0, 255))
        if len(work.records) > 1:
            notes.append("the comparison shows the first page")
    return {
        "input": str(job.source),
        "output": str(job.target),
        "method": request.method,
        "neighbours": request.neighbours,
        "along": along,
        "only_outliers": request.only_outliers,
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
    spans: Spans
    maps: dict[MapKind, MapFile]
    layer_done: Callable[[], None]
    results: Results
    records: list[Record] = field(default_factory=list)
    sheet: Page | None = None

    def pages(self, noisy: Iterable[Page]) -> Iterator[Page]:
        for number, page in enumerate(noisy):
            with at(self.job.source):
                restored = self._page(page, number)
            yield restored
        for path in self.job.outputs:
            self.outputs.check_absent(path)

    def _page(self, page: Page, number: int) -> Page:
        intake = self.request.intake
        images, maps = zip(*map(self._layer, intake.layers(page), next(self.results)), strict=True)
        stored = as_floats(page, self.spans(number)) if self.request.as_float else page
        restored = merged(stored, images, bands=intake.bands)
        for kind, file in self.maps.items():
            file.add([layer_maps[kind] for layer_maps in maps])
        if self.job.compare and self.sheet is None:
            used = self.records[0]
            span = Span(used["black"] or 0, used["data_range"] or 1)
            like_input = restored if stored is page else merged(page, images, bands=intake.bands)
            self.sheet = comparison(page, like_input, span)
        return restored

    def _layer(
        self, layer: Layer, result: Restoration | None
    ) -> tuple[np.ndarray, dict[MapKind, Any]]:
        """Return the restored values and their maps."""
        request = self.request
        if result is None:
            self.records.append(empty_record() | {"account": None, "parameters": {}})
            self.layer_done()
            return layer.values, dict.fromkeys(self.maps, np.zeros(layer.values.shape, bool))
        if self.job.impulse_map and result.impulse_probability is None:
            raise InputError(
                f"{request.method} gives no impulse map; pwmf-plus does, and every method has"
                " --outlier-map"
            )
        record = restored_record(result)
        if result.outliers is None and result.data_range > PEAK and 0 < result.p < RARE_BELOW_P:
            record["notes"].append(_FILTER_ALONE)  # it looks like a detector frame
        image = result.image
        is_rounded = layer.values.dtype.kind != "f" and not request.as_float
        if is_rounded and (dithered := rounded_keeping_total(image, layer.mask)) is not None:
            image = dithered
            record["notes"].append(_DITHERED)
        self.records.append(record)
        self.layer_done()
        return image, {IMPULSES: result.impulse_probability, OUTLIERS: result.replaced}


def _sheet_like(picture: Picture) -> Picture:
    """Stand in for the comparison, which is one RGB page."""
    return Picture.of([Page(picture.outlines[0].samples, 255, Colour.RGB)])
