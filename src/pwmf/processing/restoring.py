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
from pwmf.api.stack import Layer, PagePlace, Stack
from pwmf.api.stack_running import restorations
from pwmf.core.errors import InputError, error_context
from pwmf.core.scale import PEAK, Span
from pwmf.files.conversion import as_floats, rounded_keeping_total, unscaled
from pwmf.files.image_file import Colour, ImageFile, Page
from pwmf.files.layers import Spans, merged, page_spans
from pwmf.files.writing import check_holds, check_holds_floats, write_image_file
from pwmf.filters.pwmf import RARE_BELOW_P
from pwmf.processing.maps import IMPULSES, OUTLIERS, MapFile, MapKind, comparison
from pwmf.processing.outputs import Outputs, sidecar_notes
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record, empty_record, page_notes, restored_record, summary
from pwmf.processing.series import NO_SERIES, PageSeries

_FILTER_ALONE = (
    "with both --sigma and --p, only the filter runs; leave them out to search for hot pixels, "
    "tracks and stuck lines too"
)

_NO_NEIGHBOURS = f"--neighbours had no effect: {NO_SERIES}"
_DITHERED = "the values were rounded up or down so as to keep their total; --float keeps fractions"


@dataclass(frozen=True)
class FilePaths:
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
    paths: FilePaths,
    options: Options,
    reading: ReadOptions,
    outputs: Outputs,
    advance: Callable[[float], None],
    results: Results | None = None,
    *,
    as_float: bool,
) -> Record:
    """Denoise a file and return what was used. `advance` is told each share of it that is done.

    If the file is a frame of a longer series, `results` gives those of its one page.
    """
    noisy, notes, along = reading.read(paths.source), [], reading.along
    if results is None and options.neighbours:
        series = PageSeries.of_file(paths.source, noisy, reading)
        notes += [] if series.has_neighbours else [_NO_NEIGHBOURS]
        results, along = series.results(options), series.axis
    for path in paths.outputs:
        outputs.claim(path)
    if as_float:
        check_holds_floats(paths.target)
    check_holds(paths.target, noisy)
    if paths.compare:
        check_holds(paths.compare, _sheet_like(noisy))
    share, spans = reading.layer_share(noisy), page_spans(noisy, reading.data_range)

    with ExitStack() as stack:
        maps = {
            kind: stack.enter_context(closing(MapFile(path, kind, noisy, bands=reading.bands)))
            for kind, path in ((IMPULSES, paths.impulse_map), (OUTLIERS, paths.outlier_map))
            if path
        }
        for file in maps.values():
            check_holds(file.path, file.image_file)
        work = _PageFilter(
            paths, options, reading, outputs, spans, maps, lambda: advance(share), results, as_float
        )
        restored = replace(noisy.changed(work.pages), history=_history(options, reading.along))
        losses = write_image_file(paths.target, unscaled(restored) if as_float else restored, spans)
        for file in maps.values():
            file.write()
    notes += [
        *reading.notes(noisy),
        *page_notes(work.records),
        *sidecar_notes(paths.source),
        *losses,
    ]
    if paths.compare and work.sheet:
        write_image_file(paths.compare, ImageFile.of([work.sheet]), lambda number: Span(0, 255))
        if len(work.records) > 1:
            notes.append("the comparison shows the first page")
    return {
        "input": str(paths.source),
        "output": str(paths.target),
        "method": options.method.name,
        "neighbours": options.neighbours,
        "along": along,
        "only_outliers": options.only_outliers,
        "estimated": [name for name in ("sigma", "p") if getattr(options, name) is None],
        **summary(work.records),
        "notes": notes,
    }


@dataclass
class _PageFilter:
    """Filters pages as the writer asks for them, and gathers what else is wanted of them."""

    paths: FilePaths
    options: Options
    reading: ReadOptions
    outputs: Outputs
    spans: Spans
    maps: dict[MapKind, MapFile]
    layer_done: Callable[[], None]
    results: Results | None
    """Without them, each page is filtered by itself as it comes."""
    as_float: bool
    records: list[Record] = field(default_factory=list)
    sheet: Page | None = None

    def pages(self, noisy: Iterable[Page]) -> Iterator[Page]:
        for number, page in enumerate(noisy):
            with error_context(self.paths.source):
                restored = self._page(page, number)
            yield restored
        for path in self.paths.outputs:
            self.outputs.check_absent(path)

    def _page(self, page: Page, number: int) -> Page:
        reading = self.reading
        layers = reading.layers(page)
        alone = Stack(layers, [PagePlace(kind) for kind in range(len(layers))])
        results = next(self.results) if self.results else restorations(alone, self.options)
        images, maps = zip(*map(self._layer, layers, results), strict=True)
        stored = as_floats(page, self.spans(number)) if self.as_float else page
        restored = merged(stored, images, bands=reading.bands)
        for kind, file in self.maps.items():
            file.add([layer_maps[kind] for layer_maps in maps])
        if self.paths.compare and self.sheet is None:
            used = self.records[0]
            span = Span(used["black"] or 0, used["data_range"] or 1)
            like_input = restored if stored is page else merged(page, images, bands=reading.bands)
            self.sheet = comparison(page, like_input, span)
        return restored

    def _layer(
        self, layer: Layer, result: Restoration | None
    ) -> tuple[np.ndarray, dict[MapKind, Any]]:
        """Return the restored values and their maps."""
        if result is None:
            self.records.append(empty_record() | {"account": None, "parameters": {}})
            self.layer_done()
            return layer.values, dict.fromkeys(self.maps, np.zeros(layer.values.shape, bool))
        if self.paths.impulse_map and result.impulse_probability is None:
            raise InputError(
                f"{self.options.method.name} gives no impulse map; pwmf-plus does, and every"
                " method has --outlier-map"
            )
        record = restored_record(result)
        if result.outliers is None and result.data_range > PEAK and 0 < result.p < RARE_BELOW_P:
            record["notes"].append(_FILTER_ALONE)  # it looks like a detector frame
        image = result.image
        is_rounded = layer.values.dtype.kind != "f" and not self.as_float
        if is_rounded and (dithered := rounded_keeping_total(image, layer.mask)) is not None:
            image = dithered
            record["notes"].append(_DITHERED)
        self.records.append(record)
        self.layer_done()
        return image, {IMPULSES: result.impulse_probability, OUTLIERS: result.replaced}


def _sheet_like(image_file: ImageFile) -> ImageFile:
    """Stand in for the comparison, which is one RGB page."""
    return ImageFile.of([Page(image_file.outlines[0].samples, 255, Colour.RGB)])


def _history(options: Options, along: str | None) -> str:
    """Say what is done, for a file's own record."""
    noise = {"sigma": options.sigma, "p": options.p, "sensitivity": options.sensitivity}
    asked = {
        "neighbours": options.neighbours,
        "along": along,
        "only_outliers": options.only_outliers,
    }
    settings = noise | options.overrides | {name: value for name, value in asked.items() if value}

    def written(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.15g}"  # every digit that was typed
        return "estimated" if value is None else str(value).lower()

    listed = ", ".join(f"{name}={written(value)}" for name, value in settings.items())
    return f"pwmf {pwmf.__version__}: denoised with method={options.method.name}, {listed}"
