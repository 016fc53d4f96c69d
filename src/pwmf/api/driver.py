"""The one way from the layers of an array or of files to their results."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from pwmf.api.options import Options
from pwmf.api.restoration import Finished, Restoration, grain_warnings, light_warnings, take_account
from pwmf.api.running import Run, plan_run, run_frame
from pwmf.api.stack import Layer, PagePlace, Stack
from pwmf.core.planes import Scale, to_levels
from pwmf.core.scale import PEAK
from pwmf.core.streams import by_key, copies
from pwmf.filters.series import brightness_step

UNHELPED_NOTE = (
    "the neighbours hardly helped, as most pages are unlike the next; check the pages' order, and "
    "that they are one series along one axis"
)


def restorations(
    stack: Stack, options: Options, *, with_account: bool = True
) -> Iterator[Restoration | None]:
    """Yield each layer's result in turn, or None for an empty one. An account costs some time."""
    for finished in _finished(stack, options):
        if finished and (with_account or options.only_outliers):
            yield _with_account(finished, options)
        else:
            yield finished and finished.restoration


def _finished(stack: Stack, options: Options) -> Iterator[Finished | None]:
    def own_options(layer: Layer) -> Options:
        return options._replace(data_range=options.data_range or layer.stated_maximum)

    def alone(layer: Layer) -> Finished | None:
        return (
            None if layer.is_empty else run_frame(layer.frame(options.threads), own_options(layer))
        )

    lengths = Counter(stack.places)
    if not options.neighbours or max(lengths.values()) == 1:
        return map(alone, stack.layers)
    shared = own_options(next(iter(stack.layers)))
    runs: dict[Hashable, Run] = {
        kind: plan_run(survey, shared)
        for kind, survey in stack.surveys(options.threads)
        if len(survey) > 1
    }

    def together(place: PagePlace, layers: Iterator[Layer]) -> Iterator[Finished | None]:
        if place.kind not in runs:
            return map(alone, layers)
        own, ahead = copies(layers, 2)
        finished = runs[place.kind](it.frame(options.threads) for it in ahead if not it.is_empty)
        results = (None if layer.is_empty else next(finished) for layer in own)
        return _noting_if_unhelped(results, lengths[place])

    return by_key(stack.layers, stack.places, together)


def _noting_if_unhelped(
    series: Iterable[Finished | None], length: int
) -> Iterator[Finished | None]:
    """Add a note to the last page, if the results show a cut between most two successive pages."""
    cuts, previous, scale = 0, None, None
    for number, finished in enumerate(series, 1):
        if finished:
            result, frame, _ = finished
            scale = scale or Scale(result.black, result.data_range / PEAK)
            levels = to_levels(frame.as_planes(result.image)[:1], scale, frame.extent, 1)
            cuts += previous is not None and brightness_step(previous, levels) is None
            previous = levels
            if number == length and 2 * cuts >= length:
                noted = replace(result, notes=(*result.notes, UNHELPED_NOTE))
                finished = finished._replace(restoration=noted)
        yield finished


def _with_account(finished: Finished, options: Options) -> Restoration:
    """Compare a run's result with its input, and add the figures and the notes."""
    result, frame, expects_impulses = finished
    restored, model = frame.as_planes(result.image), result.noise_model
    outliers = None if result.outliers is None else frame.as_planes(result.outliers)
    measures = frame.missing, model, result.data_range, options.threads
    account, marks = take_account(frame.planes, restored, outliers, *measures)
    filled, notes = marks if frame.missing is None else marks | frame.missing, list(result.notes)
    if options.only_outliers:
        is_replaced = np.asarray(frame.to_layout(filled.copy()))
        np.copyto(result.image, frame.original, "unsafe", where=~is_replaced)
        restored = frame.as_planes(result.image)
        account, marks = take_account(frame.planes, restored, marks, *measures)
    if not expects_impulses:  # which hold much light, and move the mean
        notes += light_warnings(account, model, result.sigma)
    if not options.only_outliers:
        notes += grain_warnings(account, model, expects_impulses=expects_impulses)
    if outliers is not None and result.sigma and not expects_impulses:
        from pwmf.blind.patterns import pattern_notes

        notes += pattern_notes(
            np.where(filled, restored, frame.planes), outliers, result.sigma, model.spectrum
        )
    return replace(result, notes=tuple(notes), replaced=frame.to_layout(marks), account=account)
