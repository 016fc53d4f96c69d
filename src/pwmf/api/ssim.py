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
    """Return the structural similarity (SSIM) of two images, which is 1 if they are equal.

    SSIM compares local means, contrasts and patterns, here in an 11x11 Gaussian window whose
    standard deviation is 1.5 pixels. Channels are averaged. The arguments are those of `psnr`.

    Examples
    --------
    >>> clean = data.camera()
    >>> round(pwmf.ssim(clean, pwmf.add_noise(clean, sigma=10, p=0, seed=0)), 1)
    0.6
    """
    first, second, peak = comparable(clean, restored, data_range, border, channel_axis)
    if min(first.shape[1:]) < SSIM_WINDOW:
        raise InputError(f"SSIM needs at least {SSIM_WINDOW}x{SSIM_WINDOW} pixels")
    return fmean(mean_similarity(*pair, peak) for pair in zip(first, second, strict=True))
