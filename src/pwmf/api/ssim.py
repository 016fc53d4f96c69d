"""The structural similarity of a restored image to the clean one."""

from statistics import fmean

from numpy.typing import ArrayLike

from pwmf.core.errors import InputError
from pwmf.core.scores import SSIM_WINDOW, comparable
from pwmf.filters.structural_similarity import mean_similarity


def ssim(
    clean: ArrayLike,
    restored: ArrayLike,
    *,
    data_range: float | None = None,
    border: int = 0,
    channel_axis: int | None = -1,
) -> float:
    """Return the mean structural similarity, with an 11x11 Gaussian window of deviation 1.5.

    The arguments are those of `psnr`. Channels are averaged.
    """
    first, second, peak = comparable(clean, restored, data_range, border, channel_axis)
    if min(first.shape[1:]) < SSIM_WINDOW:
        raise InputError(f"SSIM needs at least {SSIM_WINDOW}x{SSIM_WINDOW} pixels")
    return fmean(mean_similarity(*pair, peak) for pair in zip(first, second, strict=True))
