"""The public way into every filter: check, convert, resolve the parameters, filter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.blind.blind_run import BlindRun
from pwmf.blind.noise_analysis import check_given
from pwmf.core.channels import Channels
from pwmf.core.planes import Planes
from pwmf.core.threads import resolve_threads
from pwmf.filters.parameters import Multiple
from pwmf.filters.registry import get_method


@dataclass(frozen=True)
class Restoration:
    """A restored image and what went into it, all in the image's own units."""

    image: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]
    impulse_probability: np.ndarray | None
    """For each value, the probability that it was an impulse, if the method estimates that."""


def denoise(
    noisy: ArrayLike,
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> np.ndarray:
    """Remove a mixture of Gaussian and impulse noise from an image.

    Parameters
    ----------
    noisy
        A grey image, or a colour one if `channel_axis` is given.
    sigma
        Standard deviation of the Gaussian noise, in the image's units. None estimates it.
    p
        Share of the values that are impulses. None estimates it. If either is estimated, salt,
        pepper and hot pixels are filled in first, and detail is spared where impulses are few.
    method
        "pwmf", "pwmf-plus", "trif", "nlm", "nlmixf", "mnf", "rold-epr", "parigi", "xiao" or
        "ksvd-redetect".
    data_range
        The value of white. It defaults to 255 for uint8 and floats, and for uint16 to the
        smallest of 8, 10, 12, 14 or 16 bits that holds the data.
    channel_axis
        The axis that holds the colour channels.
    threads
        By default, all that the process was given. The result does not depend on it.
    **parameters
        Each overrides the method's rule; `pwmf methods` lists them. Those that measure grey
        levels, such as `sigma_m`, are in the image's units.

    Returns
    -------
    The restored image, in the input's shape and units and inside its range of values. It is
    float32 if that holds the input's type exactly (uint8, uint16, float32), and else float64.

    Raises
    ------
    InputError
        A ValueError, for NaN or infinite pixels, a bad or unknown parameter, noise that the
        method is not meant for, or a float image on an unstated scale other than 0-255.
    """
    return restore(
        noisy,
        sigma,
        p,
        method=method,
        data_range=data_range,
        channel_axis=channel_axis,
        threads=threads,
        **parameters,
    ).image


def restore(
    noisy: ArrayLike,
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Restoration:
    """Do what `denoise` does, and also return the noise levels and parameters that were used."""
    chosen = get_method(method)
    overrides = chosen.check_parameters(parameters)
    threads = resolve_threads(threads)
    whole = Planes.of(noisy, data_range, channel_axis, threads)
    channels = Channels(whole)
    planes, blind = channels.distinct, None
    sigma, p = check_given(sigma, p)
    if sigma is None or p is None:
        blind = BlindRun.of(chosen, planes, sigma, p)
        planes, sigma, p = blind.analysis.planes, blind.analysis.sigma, blind.analysis.p
    chosen.check_noise(sigma, p)
    levels = (blind.level, blind.p) if blind else (sigma / planes.unit, p)
    scaled = chosen.rescale(overrides, 1 / planes.unit)
    certain = blind.analysis.certain_level if blind else None
    used = chosen.resolve(*levels, scaled, colour=len(planes.values) > 1, certain_sigma=certain)
    filtered, probability = (
        blind.apply(threads, used)
        if blind
        else chosen.apply(planes.values, *levels, threads, **used)
    )
    filtered = channels.spread(filtered, whole.values[:, 0, 0] * (whole.unit / planes.unit))
    if probability is not None:
        probability = planes.to_layout(channels.spread(probability, 0))
    given = {name: x for name, x in overrides.items() if not isinstance(x, Multiple)}
    return Restoration(
        image=planes.to_image(filtered, threads),
        sigma=sigma,
        p=p,
        parameters=chosen.rescale(used, planes.unit) | given,
        impulse_probability=probability,
    )
