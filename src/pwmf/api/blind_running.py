"""A run that must find the noise or the scale for itself, once for all frames of a series."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pwmf.api.estimation import analyses, combined, defects_of, levels_of, without_gaps
from pwmf.api.frame import Frame
from pwmf.api.options import Options
from pwmf.api.restoration import FrameResult, Restoration
from pwmf.blind.blind_run import BlindResult, clean, suited_to
from pwmf.blind.noise_analysis import GivenNoise, NoiseAnalysis
from pwmf.blind.parts import Part
from pwmf.blind.series import page_analysis, roughness
from pwmf.core.planes import from_grey_values, to_grey_values
from pwmf.core.streams import copies

OTHER_NOISE_NOTE = "a page whose noise is not that of its series was cleaned alone"

_LEAST_SATURATED = 4
_MOST_ROUGHNESS_RATIO = 1.4


class _PartNoise(NamedTuple):
    """What is known of one part of the frames."""

    part: Part
    analysis: NoiseAnalysis
    unit: float
    defects: np.ndarray | None = None
    roughness: float = 0.0


class _AnalysedFrame(NamedTuple):
    frame: Frame
    analyses: list[NoiseAnalysis]


class BlindRun:
    """It is made from the surveyed frames, and is called with those that are to be filtered."""

    def __init__(
        self, survey: Sequence[Frame], options: Options, run_alone: Callable[[Frame], FrameResult]
    ) -> None:
        self._options, self._run_alone, self._parts = options, run_alone, []
        known = GivenNoise(options.sigma, options.p, options.sensitivity, options.model)
        survey = [without_gaps(frame, options.threads) for frame in survey]
        self._only = None if options.neighbours else survey[0]
        for part, analysis in analyses(survey, known, options.threads):
            shared = _PartNoise(part, suited_to(options.method, analysis, known), analysis.unit)
            if options.neighbours:
                nothing = np.zeros((0, 0, 0), bool)
                shared = shared._replace(
                    analysis=shared.analysis._replace(grey_values=nothing, outliers=nothing),
                    defects=defects_of(survey, part, analysis, options.threads),
                    roughness=roughness(analysis) if analysis.sigma and not known.grain else 0.0,
                )
            self._parts.append(shared)
        self._found = combined([levels_of(part.analysis) for part in self._parts])

    def __call__(self, frames: Iterable[Frame], *, colour: bool) -> Iterator[FrameResult]:
        for fits, pages in groupby(map(self._page, frames), self._fits):
            if fits:
                yield from self._together(pages, colour=colour)
                continue
            for page in pages:
                alone = self._run_alone(page.frame)
                notes = (*alone.restoration.notes, OTHER_NOISE_NOTE)
                yield alone._replace(restoration=replace(alone.restoration, notes=notes))

    def _page(self, frame: Frame) -> _AnalysedFrame:
        threads = self._options.threads
        if self._only:  # the survey was this frame
            return _AnalysedFrame(self._only, [part.analysis for part in self._parts])
        frame, found = without_gaps(frame, threads), []
        for part, analysis, _, defects, _ in self._parts:
            grey_values = to_grey_values(
                part.of(frame.planes), analysis.scale, frame.extent, threads
            )
            missing = None if frame.missing is None else part.of(frame.missing)
            found.append(page_analysis(analysis, grey_values, missing, defects, threads))
        return _AnalysedFrame(frame, found)

    def _fits(self, page: _AnalysedFrame) -> bool:
        """A file need not say that its pages are different channels."""
        usual = self._parts[0].roughness
        ratio = roughness(page.analyses[0]) / usual if usual else 1
        return 1 / _MOST_ROUGHNESS_RATIO < ratio < _MOST_ROUGHNESS_RATIO

    def _together(self, pages: Iterable[_AnalysedFrame], *, colour: bool) -> Iterator[FrameResult]:
        options = self._options

        def cleaned(number: int, pages: Iterable[_AnalysedFrame]) -> Iterator[BlindResult]:
            shared, own = self._parts[number], (page.analyses[number] for page in pages)
            overrides = options.method.rescale(options.overrides, 1 / shared.unit)
            return clean(
                options.method,
                shared.analysis,
                own,
                overrides,
                options.threads,
                options.neighbours,
                colour=colour,
            )

        own, *for_parts = copies(pages, 1 + len(self._parts))
        results = zip(*(cleaned(*numbered) for numbered in enumerate(for_parts)), strict=True)
        for parts, page in zip(results, own, strict=True):
            yield self._assembled(page.frame, parts)

    def _assembled(self, frame: Frame, parts: Sequence[BlindResult]) -> FrameResult:
        image, probability, found = frame.new_image(), None, self._found
        restored, outliers = frame.planes_in(image), np.empty(frame.planes.shape, bool)
        for (part, analysis, *_), cleaned in zip(self._parts, parts, strict=True):
            scale, target = analysis.scale, part.of(restored)
            from_grey_values(
                cleaned.grey_values, scale, frame.extent, target, self._options.threads
            )
            part.of(outliers)[...] = cleaned.outliers
            is_far = frame.extent[1] > scale.black + 2 * scale.width
            if is_far and not (analysis.dense or analysis.law.counts):
                _keep_saturated(part.of(frame.planes), target, cleaned.outliers, frame.extent[1])
            if cleaned.impulse_probability is not None:
                probability = np.empty(outliers.shape, "f4") if probability is None else probability
                part.of(probability)[...] = cleaned.impulse_probability
        restoration = Restoration(
            frame.finish(image, restored),
            found.sigma,
            found.p,
            self._options.method.rescale(cleaned.settings, self._parts[-1].unit),
            frame.to_layout(probability),
            frame.to_layout(outliers),
            found.noise_model,
            found.black,
            found.data_range,
            found.notes,
        )
        return FrameResult(restoration, frame, analysis.dense)


def _keep_saturated(
    planes: np.ndarray, restored: np.ndarray, outliers: np.ndarray, greatest: float
) -> None:
    """An area at the greatest value, far beyond white, has no noise and is left as it came."""
    saturated = (planes == greatest) & ~outliers
    if np.count_nonzero(saturated) >= _LEAST_SATURATED:
        restored[saturated] = greatest
