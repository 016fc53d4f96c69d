"""The public way into every filter."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.account import take_account, warnings
from pwmf.api.restoration import Restoration
from pwmf.api.running import Finished, run_method
from pwmf.core.noise_model import NoiseModel
from pwmf.core.threads import resolve_threads

__all__ = ["Restoration", "denoise", "restore"]


def denoise(
    noisy: ArrayLike,
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    defects: ArrayLike | None = None,
    sensitivity: float = 1.0,
    noise_model: NoiseModel | Mapping[str, float] | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> np.ndarray:
    """Remove Gaussian noise and impulses, such as hot pixels, from an image.

    Give `sigma` and `p` if you know them. Otherwise the run is blind: it measures the noise, fills
    in the clear outliers, filters, and restores the detail that the filter wore away.

    Parameters
    ----------
    noisy
        A grey image of any real type, or a colour one if `channel_axis` is given. The mask of a
        masked array is added to `mask`.
    sigma
        The standard deviation of the Gaussian noise, in the image's units. None estimates it.
    p
        The share of the values that are impulses, from 0 to 1. None estimates it.
    method
        One of "pwmf", "pwmf-plus", "trif", "nlm", "nlmixf", "mnf", "rold-epr", "parigi", "xiao" and
        "ksvd-redetect".
    data_range
        The distance from black to white, such as 4095 for 12 bits. It is used only when `sigma` and
        `p` are both given. By default it is found from the image.
    channel_axis
        The axis that holds the colour channels.
    mask
        True where a value is not data. Such a value is never read, and is returned as it came. The
        mask has the image's shape, or only its rows and columns.
    defects
        True where a value is known to be bad. Such a value is never read, and is filled in.
    sensitivity
        How readily a value is taken for an outlier. Above 1 more are removed, and below 1 fewer.
    noise_model
        The Gaussian noise at each level, in place of `sigma`: the `noise_model` that `restore` or
        `estimate_noise` returned, or a mapping of its fields. One model can then
        serve all frames of a series, or all tiles of a large frame.
    threads
        The number of threads. By default, all that the process was given are used. The result does
        not depend on it.
    **parameters
        Values for the method's own parameters, which `pwmf methods` lists. Those that measure grey
        levels, such as `sigma_m`, are in the image's units.

    Returns
    -------
    numpy.ndarray
        The restored image, in the input's shape and units and inside its range of values. It is
        float32 if that holds the input's type exactly (as for uint8 and uint16), and else float64.

    Raises
    ------
    InputError
        If a value outside `mask` and `defects` is NaN or infinite, a parameter is unknown or out of
        range, or the method is not meant for this kind of noise.

    Examples
    --------
    >>> clean = data.camera()
    >>> noisy = pwmf.add_noise(clean, sigma=10, p=0.2, seed=0)
    >>> round(pwmf.psnr(clean, noisy))
    15
    >>> round(pwmf.psnr(clean, pwmf.denoise(noisy)))
    30

    With the noise levels known, and a wider search than the paper's:

    >>> pwmf.denoise(noisy, sigma=10, p=0.2, search_size=11).shape
    (512, 512)
    """
    return run_method(
        noisy,
        sigma,
        p,
        parameters,
        method=method,
        data_range=data_range,
        channel_axis=channel_axis,
        mask=mask,
        defects=defects,
        sensitivity=sensitivity,
        noise_model=noise_model,
        threads=threads,
    ).restoration.image


def restore(
    noisy: ArrayLike,
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    defects: ArrayLike | None = None,
    sensitivity: float = 1.0,
    noise_model: NoiseModel | Mapping[str, float] | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Restoration:
    """Do what `denoise` does, and also report what was found and what was changed.

    The arguments are those of `denoise`.

    Returns
    -------
    Restoration
        The restored image, with the noise levels and the parameters that were used.

    Examples
    --------
    >>> frame = np.random.default_rng(0).normal(1000, 5, (64, 64))
    >>> frame[20, 30] = 60000  # a hot pixel
    >>> result = pwmf.restore(frame)
    >>> round(result.sigma)
    5
    >>> np.argwhere(result.outliers).tolist()
    [[20, 30]]
    >>> result.account.replaced
    1
    """
    finished = run_method(
        noisy,
        sigma,
        p,
        parameters,
        method=method,
        data_range=data_range,
        channel_axis=channel_axis,
        mask=mask,
        defects=defects,
        sensitivity=sensitivity,
        noise_model=noise_model,
        threads=threads,
    )
    return _with_account(finished, resolve_threads(threads))


def _with_account(finished: Finished, threads: int) -> Restoration:
    result, frame, expects_impulses = finished
    account, marks = take_account(
        frame.planes,
        frame.as_planes(result.image),
        None if result.outliers is None else frame.as_planes(result.outliers),
        frame.missing,
        result.noise_model,
        result.data_range,
        threads,
    )
    doubts = warnings(account, result.noise_model, result.sigma, expects_impulses=expects_impulses)
    notes = (*result.notes, *doubts)
    if result.outliers is not None and result.sigma and not expects_impulses:
        from pwmf.blind.patterns import pattern_notes

        filled = marks if frame.missing is None else marks | frame.missing
        planes = np.where(filled, frame.as_planes(result.image), frame.planes)
        notes += tuple(pattern_notes(planes, result.sigma))
    return replace(result, notes=notes, replaced=frame.to_layout(marks), account=account)
