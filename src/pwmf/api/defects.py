"""The pixels that are bad throughout a series."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.estimation import analyses, defects_of, without_gaps
from pwmf.api.frame import Frame
from pwmf.api.stack import Stack
from pwmf.blind.noise_analysis import Known
from pwmf.blind.series import LEAST_PAGES
from pwmf.core.checks import check_sensitivity
from pwmf.core.errors import InputError
from pwmf.core.threads import resolve_threads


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
    known = Known(None, None, check_sensitivity(sensitivity))
    marks = np.empty(survey[0].planes.shape, bool)
    for part, analysis in analyses(survey, known, threads):
        part.of(marks)[...] = defects_of(survey, part, analysis, threads) > 0
    found = survey[0].to_layout(marks)
    assert found is not None
    return found
