"""What noisy images tell by themselves: their noise levels, and the pixels that are always bad."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.frame import Frame
from pwmf.api.stack import Stack
from pwmf.blind import series
from pwmf.blind.filling import find_gaps
from pwmf.blind.noise_analysis import GivenNoise, NoiseAnalysis, analyse_noise
from pwmf.blind.parts import MOSAIC_NOTE, Part, parts_of
from pwmf.blind.series import LEAST_PAGES
from pwmf.core.checks import check_given, check_sensitivity
from pwmf.core.errors import InputError
from pwmf.core.noise_model import NoiseModel, typical_noise
from pwmf.core.planes import to_grey_values
from pwmf.core.threads import resolve_threads

# Noise levels from the noisy image alone.


class _Pair(NamedTuple):
    sigma: float
    p: float


class NoiseLevels(_Pair):
    """The pair (sigma, p), with what else was found as further attributes.

    Attributes
    ----------
    sigma
        The standard deviation of the Gaussian noise at the image's mean brightness, in its own
        units.
    p
        The share of the values that are impulses or other outliers.
    noise_model
        A `NoiseModel`, which says how the Gaussian noise grows with the brightness.
    black, data_range
        The value that was taken for black, and the distance from there to white.
    notes
        Sentences on anything unusual in how the image was treated.
    """

    noise_model: NoiseModel
    black: float
    data_range: float
    notes: tuple[str, ...]


def estimate_noise(
    noisy: ArrayLike,
    *,
    sigma: float | None = None,
    p: float | None = None,
    data_range: float | None = None,
    channel_axis: int | None = None,
    page_axis: int | None = None,
    mask: ArrayLike | None = None,
    defects: ArrayLike | None = None,
    sensitivity: float = 1.0,
) -> NoiseLevels:
    """Estimate the Gaussian noise and the share of impulses in an image.

    Parameters
    ----------
    noisy
        A grey image, or a colour one if `channel_axis` is given. Channels share one estimate, and
        so do the pages of a stack if `page_axis` is given.
    sigma, p
        If you know one of these, it is returned as it is, and helps to estimate the other.
    data_range
        It is checked, but has no effect: an estimate takes its scale from the image.
    channel_axis, page_axis, mask, defects, sensitivity
        These have the same meaning as in `denoise`.

    Returns
    -------
    NoiseLevels
        It unpacks as (sigma, p). Sigma is 0 if it is too faint to tell from an image's own grain,
        and both are 0 for an image of fewer than about 64 pixels.

    Examples
    --------
    >>> noisy = pwmf.add_noise(data.camera(), sigma=10, p=0.2, seed=0)
    >>> sigma, p = pwmf.estimate_noise(noisy)
    >>> round(sigma), round(p, 1)
    (10, 0.2)

    A camera that gives 4 counts for each photon has a gain of 4:

    >>> frame = 4 * np.random.default_rng(0).poisson(data.camera()) + 100
    >>> round(pwmf.estimate_noise(frame).noise_model.gain)
    4
    """
    sigma, p, _, sensitivity = check_given(sigma, p, data_range, sensitivity)
    threads = resolve_threads(None)
    survey = Stack.of(noisy, page_axis, channel_axis, mask, defects).survey(threads)
    found = analyses(
        [without_gaps(frame, threads) for frame in survey],
        GivenNoise(sigma, p, sensitivity),
        threads,
    )
    return combined([levels_of(analysis) for _, analysis in found])


def without_gaps(frame: Frame, threads: int) -> Frame:
    """Return the frame with any gaps masked, so that they disturb nothing and come back as is."""
    gaps = find_gaps(frame.planes, frame.extent)
    return frame if gaps is None else frame.with_masked(gaps, threads)


def analyses(
    survey: Sequence[Frame], known: GivenNoise, threads: int
) -> Iterator[tuple[Part, NoiseAnalysis]]:
    """Analyse each part of a frame, or of some frames of a series together."""
    frame = Frame.joined(survey)
    for part in parts_of(survey[0].planes, survey[0].missing):
        missing = None if frame.missing is None else part.of(frame.missing)
        planes = part.of(frame.planes)
        pages = [
            part.of(frame.planes)
            for frame in survey
            if frame.planes.shape == survey[0].planes.shape
        ]
        yield part, analyse_noise(planes, missing, frame.extent, known, threads, pages)


def defects_of(
    survey: Sequence[Frame], part: Part, analysis: NoiseAnalysis, threads: int
) -> np.ndarray:
    """Return an array that is above 0 at the values of a part that are bad throughout a series."""
    alike = (frame for frame in survey if frame.channels.kept == survey[0].channels.kept)
    pages = [
        to_grey_values(part.of(frame.planes), analysis.scale, frame.extent, threads)
        for frame in alike
    ]
    return series.find_defects(pages, analysis, threads)


def levels_of(analysis: NoiseAnalysis) -> NoiseLevels:
    """Return the findings that users see."""
    found = NoiseLevels(float(analysis.sigma), float(analysis.p))
    found.noise_model, found.notes = analysis.model, ()
    found.black, found.data_range = analysis.scale.black, analysis.scale.width
    return found


def combined(parts: Sequence[NoiseLevels]) -> NoiseLevels:
    """Return the findings for a whole frame: for a mosaic, those of its planes together."""
    if len(parts) == 1:
        return parts[0]
    sigma, p, model = typical_noise((part.sigma, part.p, part.noise_model) for part in parts)
    found = NoiseLevels(sigma, p)
    found.noise_model = model
    found.black, found.notes = min(part.black for part in parts), (MOSAIC_NOTE,)
    found.data_range = max(part.black + part.data_range for part in parts) - found.black
    return found


# The pixels that are bad throughout a series.


def find_defects(
    stack: ArrayLike,
    *,
    page_axis: int = 0,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    sensitivity: float = 1.0,
) -> np.ndarray:
    """Find the pixels that are hot, dead or stuck throughout a series.

    A cosmic ray is not a defect, since it is in one page only. Nor is a star, even if it does not
    drift, since a lens has spread it. At most 16 pages are read, evenly spaced over the series.

    Parameters
    ----------
    stack
        At least three pages of one detector.
    page_axis, channel_axis, mask, sensitivity
        These have the same meaning as in `denoise`.

    Returns
    -------
    numpy.ndarray
        A boolean image in the shape of one page, which `denoise` takes as `defects`.

    Examples
    --------
    >>> stack = np.random.default_rng(0).normal(1000, 5, (8, 64, 64))
    >>> stack[:, 20, 30] += 100  # a hot pixel
    >>> stack[3, 40, 10] += 5000  # a cosmic ray
    >>> np.argwhere(pwmf.find_defects(stack, page_axis=0)).tolist()
    [[20, 30]]
    """
    threads = resolve_threads(None)
    survey = Stack.of(stack, page_axis, channel_axis, mask, None).survey(threads)
    return defect_map(survey, sensitivity, threads)


def defect_map(survey: Sequence[Frame], sensitivity: float, threads: int) -> np.ndarray:
    """Return the defects of some frames of a series, in the layout of one of them."""
    if len(survey) < LEAST_PAGES:
        raise InputError(
            f"defects are found from at least {LEAST_PAGES} pages of one series, not {len(survey)}"
        )
    survey = [without_gaps(frame, threads) for frame in survey]
    known = GivenNoise(None, None, check_sensitivity(sensitivity))
    marks = np.empty(survey[0].planes.shape, bool)
    for part, analysis in analyses(survey, known, threads):
        part.of(marks)[...] = defects_of(survey, part, analysis, threads) > 0
    found = survey[0].to_layout(marks)
    assert found is not None
    return found
