"""One sweep of group models over the image, in bands that threads share."""

from typing import NamedTuple

import numpy as np

from pwmf.filters.pwmf_plus.groups import Model, model_groups
from pwmf.filters.pwmf_plus.matching import ROWS_AT_ONCE
from pwmf.filters.simd.lanes import WIDTH
from pwmf.threads import for_each_band

GUIDE_SHARE = 0.5
"""Patches are matched on an image this far from the estimate towards the pilot."""

_LEAST_BAND_ROWS = 32


class Swept(NamedTuple):
    """What the groups say about each pixel. Parts that were not asked for are empty."""

    estimate: np.ndarray
    prediction: np.ndarray
    variance: np.ndarray


def reference_grid(size: int, patch: int, turn: int) -> np.ndarray:
    """Return where reference patches start along an axis: a tiling that moves with each turn."""
    shift = (2 * turn + turn // 3) % patch
    return np.unique(np.arange(shift - patch, size, patch).clip(0, size - patch))


def sweep(
    filled: np.ndarray,
    estimate: np.ndarray,
    feedback: float,
    model: Model,
    turn: int,
    threads: int,
    *,
    predict: bool,
) -> Swept:
    """Model the groups of the pilot, estimate + feedback (filled - estimate), and apply them.

    With a feedback of 1 the estimate plays no part, and `filled` is returned in its place.
    """
    _, height, width = filled.shape
    rows, columns = (model.patch_rows, model.patch_columns)[:: 1 if turn % 2 else -1]
    model = model._replace(patch_rows=min(rows, height), patch_columns=min(columns, width))
    tops = reference_grid(height, model.patch_rows, turn)
    lefts = reference_grid(width, model.patch_columns, turn + 1)
    noise_sums = np.zeros((2 if feedback < 1 else 0, *filled.shape), np.float32)
    residual_sums = np.zeros((3 if predict else 0, *filled.shape), np.float32)
    band_rows = max(2 * model.reach + model.patch_rows, _LEAST_BAND_ROWS)

    def add_band(top: int) -> None:
        references = tops[(top <= tops) & (tops < top + band_rows)]
        if not len(references):
            return
        first = max(references[0] - model.reach, 0)
        band = np.s_[..., first : references[-1] + model.reach + model.patch_rows, :]
        guide = pilot = y = _with_margins(filled[band])
        if feedback < 1:
            x = _with_margins(estimate[band])
            fed_back = np.float32(feedback) * (y - x)
            guide, pilot = x + np.float32(GUIDE_SHARE) * fed_back, x + fed_back
        parts = [np.zeros((len(s), *y.shape), np.float32) for s in (noise_sums, residual_sums)]
        model_groups(guide, pilot, y, references - first, lefts, model, parts[0], parts[1])
        for sums, part in zip((noise_sums, residual_sums), parts, strict=True):
            sums[band] += part[..., :-ROWS_AT_ONCE, :-WIDTH]

    def divide(top: int, bottom: int) -> None:
        band = np.s_[..., top:bottom, :]
        for sums in (noise_sums[band], residual_sums[band]):
            if len(sums):
                sums[::2] /= sums[1]
                np.subtract(filled[band], sums[0], out=sums[0])

    # A band's groups reach into its neighbours only, so the even ones go first and then the odd.
    for_each_band(lambda top, _: add_band(top), height, 2 * band_rows, threads)
    for_each_band(lambda top, _: add_band(top + band_rows), height, 2 * band_rows, threads)
    for_each_band(divide, height, 4 * band_rows, threads)
    prediction, variance = residual_sums[::2] if predict else (residual_sums, residual_sums)
    return Swept(noise_sums[0] if feedback < 1 else filled, prediction, variance)


def _with_margins(planes: np.ndarray) -> np.ndarray:
    channels, rows, columns = planes.shape
    padded = np.zeros((channels, rows + ROWS_AT_ONCE, columns + WIDTH), np.float32)
    padded[:, :rows, :columns] = planes
    return padded
