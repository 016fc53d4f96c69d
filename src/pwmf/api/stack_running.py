"""The one way from the layers of an array or of files to their results."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from pwmf.api.options import Options
from pwmf.api.restoration import (
    FrameResult,
    Restoration,
    grain_warnings,
    light_warnings,
    take_account,
)
from pwmf.api.running import Run, plan_run, run_frame
from pwmf.api.stack import Layer, PagePlace, Stack
from pwmf.core.planes import Scale, to_grey_values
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
    for frame_result in _frame_results(stack, options, with_notes=with_account):
        if frame_result and (with_account or options.only_outliers):
            yield _with_account(frame_result, options)
        else:
            yield frame_result and frame_result.restoration


def _frame_results(
    stack: Stack, options: Options, *, with_notes: bool
) -> Iterator[FrameResult | None]:
    def own_options(layer: Layer) -> Options:
        return options._replace(data_range=options.data_range or layer.stated_maximum)

    def alone(layer: Layer) -> FrameResult | None:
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

    def together(place: PagePlace, layers: Iterator[Layer]) -> Iterator[FrameResult | None]:
        if place.kind not in runs:
            return map(alone, layers)
        own, ahead = copies(layers, 2)
        frame_result = runs[place.kind](
            layer.frame(options.threads) for layer in ahead if not layer.is_empty
        )
        results = (None if layer.is_empty else next(frame_result) for layer in own)
        return _noting_if_unhelped(results, lengths[place]) if with_notes else results

    return by_key(stack.layers, stack.places, together)


def _noting_if_unhelped(
    series: Iterable[FrameResult | None], length: int
) -> Iterator[FrameResult | None]:
    """Add a note to the last page, if the results show a cut between most two successive pages."""
    cuts, previous, scale = 0, None, None
    for number, frame_result in enumerate(series, 1):
        if frame_result:
            result, frame, _ = frame_result
            scale = scale or Scale(result.black, result.data_range / PEAK)
            grey_values = to_grey_values(frame.as_planes(result.image)[:1], scale, frame.extent, 1)
            cuts += previous is not None and brightness_step(previous, grey_values) is None
            previous = grey_values
            if number == length and 2 * cuts >= length:
                noted = replace(result, notes=(*result.notes, UNHELPED_NOTE))
                frame_result = frame_result._replace(restoration=noted)
        yield frame_result


def _with_account(frame_result: FrameResult, options: Options) -> Restoration:
    """Compare a run's result with its input, and add the figures and the notes."""
    result, frame, expects_impulses = frame_result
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
