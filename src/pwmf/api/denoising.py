"""The public way into every filter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.account import distinct_notes, take_account, warnings, whole_account
from pwmf.api.options import Options
from pwmf.api.restoration import Finished, Restoration
from pwmf.api.running import plan_run, run_frame
from pwmf.api.stack import Stack
from pwmf.core.errors import InputError
from pwmf.core.noise_model import NoiseModel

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
    page_axis
        The axis along which a stack's pages lie, such as time or depth. `mask` and `defects` then
        have the shape of the stack, or that of one page.
    neighbours
        How many pages on each side are also searched for similar patches, from 0 to 16. With 0,
        each page is cleaned by itself. With more, the pages share one noise model, and a blind run
        fills in the pixels that `find_defects` finds.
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
    )
    stack = Stack.of(noisy, page_axis, channel_axis, mask, defects, options.threads)
    return stack.gathered(it.restoration.image for it in _run(stack, options))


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
        the account covers all pages, and the noise is that of the page with the median sigma.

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
    )
    stack = Stack.of(noisy, page_axis, channel_axis, mask, defects, options.threads)
    pages = [with_account(it, options.threads) for it in _run(stack, options)]
    return pages[0] if page_axis is None else _as_one(pages, stack)


def _run(stack: Stack, options: Options) -> Iterator[Finished]:
    if options.neighbours and stack.page_axis is None:
        raise InputError("neighbours needs a stack of pages, and its page_axis")
    if options.neighbours and len(stack.pages) > 1:
        return plan_run(stack.survey(), options)(stack.frames())
    return (run_frame(frame, options) for frame in stack.frames())


def _as_one(pages: list[Restoration], stack: Stack) -> Restoration:
    arrays: dict[str, Any] = {}
    for name in ("image", "impulse_probability", "outliers", "replaced"):
        parts = [getattr(page, name) for page in pages]
        known = next((it for it in parts if it is not None), None)
        if known is not None:
            arrays[name] = stack.gathered(
                np.zeros_like(known) if it is None else it for it in parts
            )
    return replace(
        sorted(pages, key=lambda page: page.sigma)[len(pages) // 2],
        notes=tuple(distinct_notes(note for page in pages for note in page.notes)),
        account=whole_account([page.account for page in pages if page.account]),
        **arrays,
    )


def with_account(finished: Finished, threads: int) -> Restoration:
    """Compare a run's result with its input, and add the figures and the notes."""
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
