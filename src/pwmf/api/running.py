"""A run of a method on the frames of a series, or on one frame: convert, filter, convert back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from pwmf.api.frame import Frame
from pwmf.api.known_noise import plain_scale
from pwmf.api.options import Options
from pwmf.api.restoration import Finished, Restoration
from pwmf.core.noise_model import NoiseModel
from pwmf.core.planes import Scale, from_levels, to_levels
from pwmf.core.streams import copies
from pwmf.filters.parameters import Multiple

Run = Callable[[Iterable[Frame]], Iterator[Finished]]


def run_frame(frame: Frame, options: Options) -> Finished:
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
        run: Callable[..., Iterator[Finished]] = partial(_by_method_alone, scale, sigma, p, options)
    else:
        # This is slow to import, and a study's many short jobs seldom need it.
        from pwmf.api.blind_running import BlindRun

        run = BlindRun(survey, options, partial(run_frame, options=options))
    given = {name: x for name, x in options.overrides.items() if not isinstance(x, Multiple)}

    def run_all(frames: Iterable[Frame]) -> Iterator[Finished]:
        # A blank or repeated channel is set aside, so a frame can have fewer planes than the last.
        for channels, alike in groupby(frames, lambda frame: frame.channels.kept):
            for result, frame, dense in run(alike, colour=len(channels) > 1):
                result = replace(result, parameters=result.parameters | given)
                yield Finished(result, frame, dense or bool(p))

    return run_all


def _by_method_alone(
    scale: Scale, sigma: float, p: float, options: Options, frames: Iterable[Frame], *, colour: bool
) -> Iterator[Finished]:
    method, threads, level = options.method, options.threads, sigma / scale.unit
    ahead, own = copies(((frame, frame.new_image()) for frame in frames), 2)
    settings = method.resolve(
        level, p, method.rescale(options.overrides, 1 / scale.unit), colour=colour
    )
    # On a large image, the first touch of new memory costs a third as much as filtering it. But the
    # levels of a series are still read after their page's result is there.
    pages = (
        to_levels(frame.planes, scale, frame.extent, threads, None if options.neighbours else image)
        for frame, image in ahead
    )
    results = method.filter_pages(pages, level, p, threads, options.neighbours, settings)
    for (filtered, probability), (frame, image) in zip(results, own, strict=True):
        filtered = filtered.copy() if np.may_share_memory(filtered, image) else filtered
        restored = frame.planes_in(image)
        from_levels(filtered, scale, frame.extent, restored, threads)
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
        yield Finished(restoration, frame, expects_impulses=False)
