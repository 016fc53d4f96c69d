"""The public way into every filter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.options import Options
from pwmf.api.restoration import Restoration, whole_account
from pwmf.api.stack import Stack, gathered
from pwmf.api.stack_running import restorations
from pwmf.core.errors import InputError
from pwmf.core.noise_model import NoiseModel, typical_noise
from pwmf.core.notes import distinct_notes

__all__ = ["Restoration", "denoise", "restore"]


def denoise(
    noisy: ArrayLike,
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    page_axis: int | None = None,
    neighbours: int = 0,
    only_outliers: bool = False,
    mask: ArrayLike | None = None,
    defects: ArrayLike | None = None,
    sensitivity: float = 1.0,
    noise_model: NoiseModel | Mapping[str, float] | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> np.ndarray:
    """Remove Gaussian noise and impulses, such as hot pixels, from an image.

    Give `sigma` and `p` if you know them. Otherwise the run is blind: it measures the noise, fills
    in the clear outliers, filters, restores the detail that the filter wore away, and gives back
    whatever it has removed that does not look like noise.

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
        The name of a filter, such as "pwmf", "pwmf-plus" or "trif". `pwmf methods` lists them all.
    data_range
        The distance from black to white, such as 4095 for 12 bits. It is used only when `sigma` and
        `p` are both given. By default it is found from the image.
    channel_axis
        The axis that holds the colour channels.
    page_axis
        The axis along which a stack's pages lie, such as time or depth. `mask` and `defects` then
        have the shape of the stack, or that of one page.
    neighbours
        How many pages on each side are also searched for similar patches, from 0 to 16. With 0,
        each page is cleaned by itself. With more, the pages share one noise model, and a blind run
        fills in the pixels that `find_defects` finds.
    only_outliers
        Replace only the outliers and `defects`, and return every other value exactly as it came,
        with its grain. This is the safe choice for photometry and for counting.
    mask
        True where a value is not data. Such a value is never read, and is returned as it came. The
        mask has the image's shape, or only its rows and columns.
    defects
        True where a value is known to be bad. Such a value is never read, and is filled in.
    sensitivity
        How readily a value is taken for an outlier. Above 1 more are removed, and below 1 fewer.
    noise_model
        The Gaussian noise at each brightness, in place of `sigma`: the `noise_model` that `restore`
        or `estimate_noise` returned, or a mapping of its fields. One model can then serve all
        frames of a series, or all tiles of a large frame.
    threads
        The number of threads. By default, all that the process was given are used. The result does
        not depend on it.
    **parameters
        Values for the method's own parameters, which `pwmf methods` lists. Those that measure grey
        values, such as `sigma_m`, are in the image's units.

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

    A series of exposures, in which each page also draws on two others on each side:

    >>> stack = np.random.default_rng(0).poisson(clean[:128, :128], (5, 128, 128))
    >>> pwmf.denoise(stack, page_axis=0, neighbours=2).shape
    (5, 128, 128)
    """
    options = Options.of(
        sigma,
        p,
        parameters,
        method=method,
        data_range=data_range,
        threads=threads,
        sensitivity=sensitivity,
        noise_model=noise_model,
        neighbours=neighbours,
        only_outliers=only_outliers,
    )
    stack = Stack.of(noisy, page_axis, channel_axis, mask, defects)
    results = _results(stack, page_axis, options, with_account=False)
    return gathered((result.image for result in results), len(stack.places), page_axis)


def restore(
    noisy: ArrayLike,
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    page_axis: int | None = None,
    neighbours: int = 0,
    only_outliers: bool = False,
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
        The restored image, with the noise levels and the parameters that were used. For a stack,
        the account covers all pages, and the noise is the median of theirs.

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
    options = Options.of(
        sigma,
        p,
        parameters,
        method=method,
        data_range=data_range,
        threads=threads,
        sensitivity=sensitivity,
        noise_model=noise_model,
        neighbours=neighbours,
        only_outliers=only_outliers,
    )
    stack = Stack.of(noisy, page_axis, channel_axis, mask, defects)
    pages = list(_results(stack, page_axis, options, with_account=True))
    return pages[0] if page_axis is None else _as_one(pages, page_axis)


def _results(
    stack: Stack, page_axis: int | None, options: Options, *, with_account: bool
) -> Iterator[Restoration]:
    if options.neighbours and page_axis is None:
        raise InputError("neighbours needs a stack of pages, and its page_axis")
    return filter(None, restorations(stack, options, with_account=with_account))


def _as_one(pages: list[Restoration], page_axis: int) -> Restoration:
    arrays: dict[str, Any] = {}
    for name in ("image", "impulse_probability", "outliers", "replaced"):
        parts = [getattr(page, name) for page in pages]
        known = next((part for part in parts if part is not None), None)
        if known is not None:
            filled = (np.zeros_like(known) if part is None else part for part in parts)
            arrays[name] = gathered(filled, len(pages), page_axis)
    sigma, p, model = typical_noise((page.sigma, page.p, page.noise_model) for page in pages)
    return replace(
        sorted(pages, key=lambda page: page.sigma)[len(pages) // 2],
        sigma=sigma,
        p=p,
        noise_model=model,
        notes=tuple(distinct_notes(note for page in pages for note in page.notes)),
        account=whole_account([page.account for page in pages if page.account]),
        **arrays,
    )
