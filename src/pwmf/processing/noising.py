"""Adding noise to one file, page by page."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

import pwmf
from pwmf.core.noise import add_noise
from pwmf.core.scale import Span
from pwmf.files.conversion import as_floats, unscaled
from pwmf.files.image_file import Page
from pwmf.files.layers import Layer, merged, page_spans
from pwmf.files.writing import check_holds_floats, write_image_file
from pwmf.processing.outputs import Outputs, file_target, sidecar_notes
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record, page_record, summary

# Keeps the pages of one seed apart from those of the next.
_PAGE_SEED_STEP = 2**64


@dataclass(frozen=True)
class NoiseToAdd:
    """The noise to add."""

    sigma: float
    p: float
    seed: int
    salt_and_pepper: bool
    whole_pixels: bool
    as_float: bool

    def added(self, layer: Layer, number: int, span: Span) -> np.ndarray:
        values = layer.values.astype(np.float64) - span.low
        noisy = add_noise(
            values if layer.mask is None else np.where(layer.mask, 0, values),
            self.sigma,
            self.p,
            seed=self.seed + number * _PAGE_SEED_STEP,
            data_range=span.width,
            clip=layer.values.dtype.kind != "f",
            impulses="salt-and-pepper" if self.salt_and_pepper else "uniform",
            channel_axis=layer.channel_axis,
            whole_pixels=self.whole_pixels,
        )
        return noisy + span.low


def noise_file(
    source: Path,
    target: Path,
    noise: NoiseToAdd,
    reading: ReadOptions,
    advance: Callable[[float], None],
    *,
    force: bool,
) -> Record:
    """Write a noisy copy and return what was used. What is not data gets no noise."""
    clean, target = reading.read(source), file_target(source, target)
    if noise.as_float:
        check_holds_floats(target)
    Outputs([source, *reading.paths], force=force).claim(target)
    spans, share = page_spans(clean, reading.data_range), reading.layer_share(clean)
    records: list[Record] = []
    numbers = count()

    def noisy_pages(pages: Iterable[Page]) -> Iterator[Page]:
        for page_number, page in enumerate(pages):
            span = spans(page_number)
            page = as_floats(page, span) if noise.as_float else page
            arrays = [noise.added(layer, next(numbers), span) for layer in reading.layers(page)]
            records.extend(page_record(noise.sigma, noise.p, span) for _ in arrays)
            advance(share * len(arrays))
            yield merged(page, arrays, bands=reading.bands)

    levels = f"sigma={noise.sigma:g}, p={noise.p:g}, seed={noise.seed}"
    history = f"pwmf {pwmf.__version__}: added noise with {levels}"
    noisy = replace(clean.changed(noisy_pages), history=history)
    losses = write_image_file(target, unscaled(noisy) if noise.as_float else noisy, spans)
    notes = [*reading.notes(clean), *sidecar_notes(source), *losses]
    names = {"input": str(source), "output": str(target)}
    return {**names, "seed": noise.seed, **summary(records), "notes": notes}
