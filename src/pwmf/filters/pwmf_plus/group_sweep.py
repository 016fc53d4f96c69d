"""One sweep of group models over the image, in bands that threads share."""

from collections.abc import Sequence

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.filters.pwmf_plus.groups import Model, model_groups
from pwmf.filters.pwmf_plus.matching import ROWS_AT_ONCE
from pwmf.filters.series import Brightness, reach_across
from pwmf.simd.lanes import WIDTH

_LEAST_BAND_ROWS = 32


def reference_grid(size: int, patch: int, turn: int) -> np.ndarray:
    """Return where reference patches start along an axis: a tiling that moves with each turn."""
    shift = (2 * turn + turn // 3) % patch
    return np.unique(np.arange(shift - patch, size, patch).clip(0, size - patch))


def sweep(
    filled: np.ndarray,
    estimate: np.ndarray,
    brightness: Sequence[Brightness],
    feedback: float,
    model: Model,
    turn: int,
    threads: int,
    *,
    predict: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the new estimate x of the filled image y, and the prediction m of each pixel.

    Groups are modelled on x + feedback (y - x). With a feedback of 1, x plays no part, and y is
    returned in its place. So it is for m, without `predict`. All are (page, channel, row, column),
    and `brightness` takes each page to the one at which they are modelled together.
    """
    pages, _, height, width = filled.shape
    rows, columns = (model.patch_rows, model.patch_columns)[:: 1 if turn % 2 else -1]
    model = model._replace(patch_rows=min(rows, height), patch_columns=min(columns, width))
    tops = reference_grid(height, model.patch_rows, turn)
    lefts = reference_grid(width, model.patch_columns, turn + 1)
    # Each is a sum of weighted terms and a sum of weights, or else empty.
    noise_sums, residual_sums = (
        [np.zeros_like(filled) for _ in range(2 * wanted)] for wanted in (feedback < 1, predict)
    )
    band_rows = max(2 * model.reach + model.patch_rows, _LEAST_BAND_ROWS)
    across = [reach_across(model.reach)] * min(model.neighbours, pages)
    reach_at_distance = np.array([model.reach, *across, *[-1] * pages])
    gains = np.array([change.gain for change in brightness], np.float32).reshape(-1, 1, 1, 1)

    def add_band(top: int) -> None:
        references = tops[(top <= tops) & (tops < top + band_rows)]
        if not len(references):
            return
        first = max(references[0] - model.reach, 0)
        band = np.s_[:, :, first : references[-1] + model.reach + model.patch_rows]
        guide = pilot = y = _with_margins(filled[band], brightness)
        if feedback < 1:
            guide = _with_margins(estimate[band], brightness)
            pilot = guide + np.float32(feedback) * (y - guide)
        noise = np.zeros((len(noise_sums), *y.shape), np.float32)
        residuals = np.zeros((len(residual_sums), *y.shape), np.float32)
        for page, change in enumerate(brightness):
            reaches = reach_at_distance[abs(np.arange(pages) - page)]
            scaled = model._replace(ridge_variance=model.ridge_variance * change.gain**2)
            model_groups(
                guide, pilot, y, page, reaches, references - first, lefts, scaled, noise, residuals
            )
        for whole, part in zip(noise_sums + residual_sums, (*noise, *residuals), strict=True):
            whole[band] += part[..., :-ROWS_AT_ONCE, :-WIDTH]

    def filled_less_mean(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
        def divide(top: int, bottom: int) -> None:
            band = np.s_[:, :, top:bottom]
            np.subtract(filled[band], terms[band] / weights[band] / gains, out=terms[band])

        for_each_band(divide, height, 8 * band_rows, threads)
        return terms

    # A band's groups reach into its neighbours only, so the even ones go first and then the odd.
    for_each_band(lambda top, _: add_band(top), height, 2 * band_rows, threads)
    for_each_band(lambda top, _: add_band(top + band_rows), height, 2 * band_rows, threads)
    return (
        filled_less_mean(*noise_sums) if noise_sums else filled,
        filled_less_mean(*residual_sums) if residual_sums else filled,
    )


def _with_margins(pages: np.ndarray, brightness: Sequence[Brightness]) -> np.ndarray:
    *planes, rows, columns = pages.shape
    padded = np.zeros((*planes, rows + ROWS_AT_ONCE, columns + WIDTH), np.float32)
    for page, change, target in zip(pages, brightness, padded, strict=True):
        change(page, out=target[:, :rows, :columns])
    return padded
