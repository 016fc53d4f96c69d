"""A run of a method on the frames of a series, or on one frame: convert, filter, convert back."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from pwmf.api.frame import Frame
from pwmf.api.options import Options
from pwmf.api.restoration import FrameResult, Restoration
from pwmf.core.noise_model import NoiseModel
from pwmf.core.planes import Scale, from_grey_values, to_grey_values
from pwmf.core.scale import PEAK
from pwmf.core.streams import copies
from pwmf.filters.parameters import Multiple

USUAL_WHITES = (PEAK, 1.0, 1023.0, 4095.0, 16383.0, 65535.0)

_NOISE_REACH = 7.0
_SLACK = 0.1
_LEAST_FILL = 0.5
_DIMMEST_FLOATS = PEAK / 16


def plain_scale(frame: Frame, sigma: float, p: float, data_range: float | None) -> Scale | None:
    """Return the image's scale, or None if it has no black and white, as a detector frame has not.

    The scale is `data_range` if that is given. Otherwise it is 0-255 for data that lie there,
    another usual scale for data that fill it, or the span of the impulses if they are dense.
    """
    kind, (least, greatest) = frame.original.dtype.kind, frame.extent
    if data_range is None and frame.original.dtype in (np.bool_, np.uint8):
        return Scale(0, 1 / PEAK if kind == "b" else 1)

    def fits(white: float, low: float, high: float, slack: float) -> bool:
        return -slack <= low and high <= white + slack

    def could_be_8_bit(high: float) -> bool:
        return kind != "f" or high + 3 * sigma > _DIMMEST_FLOATS

    white = data_range or PEAK
    if fits(white, least, greatest, _NOISE_REACH * sigma) and (
        data_range or (greatest <= PEAK + 4 * sigma and could_be_8_bit(greatest))
    ):
        return Scale(0, white / PEAK)

    from pwmf.blind.content_range import LEAST_DENSE_P, content_range
    from pwmf.blind.sampling import Sample

    found = content_range(Sample(frame.planes, frame.missing).of(frame.planes))
    for white in [data_range] if data_range else USUAL_WHITES:
        inside = fits(white, found.darkest, found.brightest, _SLACK * white + 2 * sigma)
        if white == PEAK or data_range:
            plausible = bool(data_range) or could_be_8_bit(found.brightest)
        else:
            plausible = found.width > _LEAST_FILL * white or math.isclose(found.step * PEAK, white)
        if inside and plausible:
            return Scale(0, white / PEAK)
    if data_range or (found.dense and p >= LEAST_DENSE_P):
        return Scale(found.black, (data_range or found.width) / PEAK)
    return None


Run = Callable[[Iterable[Frame]], Iterator[FrameResult]]


def run_frame(frame: Frame, options: Options) -> FrameResult:
    """Filter a frame by itself."""
    return next(plan_run([frame], options._replace(neighbours=0))([frame]))


def plan_run(survey: Sequence[Frame], options: Options) -> Run:
    """Find the scale and the noise from some of a series' frames, and return what runs all of them.

    Without neighbours, the survey is the one frame that is to be run.
    """
    sigma, p = options.sigma, options.p
    scale = None
    if sigma is not None and p is not None:
        scale = plain_scale(Frame.joined(survey), sigma, p, options.data_range)
    if sigma is not None and p is not None and scale:
        run: Callable[..., Iterator[FrameResult]] = partial(
            _by_method_alone, scale, sigma, p, options
        )
    else:
        # This is slow to import, and a study's many short jobs seldom need it.
        from pwmf.api.blind_running import BlindRun

        run = BlindRun(survey, options, partial(run_frame, options=options))
    given = {
        name: value for name, value in options.overrides.items() if not isinstance(value, Multiple)
    }

    def run_all(frames: Iterable[Frame]) -> Iterator[FrameResult]:
        # A blank or repeated channel is set aside, so a frame can have fewer planes than the last.
        for channels, alike in groupby(frames, lambda frame: frame.channels.kept):
            for result, frame, dense in run(alike, colour=len(channels) > 1):
                result = replace(result, parameters=result.parameters | given)
                yield FrameResult(result, frame, dense or bool(p))

    return run_all


def _by_method_alone(
    scale: Scale, sigma: float, p: float, options: Options, frames: Iterable[Frame], *, colour: bool
) -> Iterator[FrameResult]:
    method, threads, level = options.method, options.threads, sigma / scale.unit
    ahead, own = copies(((frame, frame.new_image()) for frame in frames), 2)
    settings = method.resolve(
        level, p, method.rescale(options.overrides, 1 / scale.unit), colour=colour
    )
    # On a large image, the first touch of new memory costs a third as much as filtering it. But the
    # grey values of a series are still read after their page's result is there.
    pages = (
        to_grey_values(
            frame.planes, scale, frame.extent, threads, None if options.neighbours else image
        )
        for frame, image in ahead
    )
    results = method.filter_pages(pages, level, p, threads, options.neighbours, settings)
    for (filtered, probability), (frame, image) in zip(results, own, strict=True):
        filtered = filtered.copy() if np.may_share_memory(filtered, image) else filtered
        restored = frame.planes_in(image)
        from_grey_values(filtered, scale, frame.extent, restored, threads)
        restoration = Restoration(
            frame.finish(image, restored),
            sigma,
            p,
            method.rescale(settings, scale.unit),
            frame.to_layout(probability),
            noise_model=NoiseModel(0.0, sigma, scale.black),
            black=scale.black,
            data_range=scale.width,
        )
        yield FrameResult(restoration, frame, expects_impulses=False)
