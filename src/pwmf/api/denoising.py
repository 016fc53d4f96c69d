"""The public way into every filter: check, convert, resolve the parameters, filter."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.estimation import analyses, combined, levels_of
from pwmf.api.frame import Frame
from pwmf.api.known_noise import plain_scale
from pwmf.blind.blind_run import clean, suited_to
from pwmf.blind.noise_analysis import Known
from pwmf.core.checks import check_given
from pwmf.core.noise_model import NoiseModel
from pwmf.core.planes import Scale, from_levels, to_levels
from pwmf.core.threads import resolve_threads
from pwmf.filters.method import Method, Settings
from pwmf.filters.parameters import Multiple
from pwmf.filters.registry import get_method


@dataclass(frozen=True)
class Restoration:
    """A restored image and what went into it, all in the image's own units.

    Attributes
    ----------
    image
        What `denoise` returns.
    sigma, p
        The noise levels, as given or as estimated. Sigma is that at the image's mean level.
    parameters
        The value of each of the method's parameters.
    impulse_probability
        For each value, the probability that it was an impulse, if the method estimates that.
    outliers
        True for each value that was replaced as a hot pixel, track or the like. It is None if the
        method ran alone.
    noise_model
        How the grain grows with the level.
    black, data_range
        Where the picture's values were taken to start, and how far they reach from there.
    notes
        Sentences on anything unusual in how the image was treated.
    """

    image: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]
    impulse_probability: np.ndarray | None
    outliers: np.ndarray | None = None
    noise_model: NoiseModel = NoiseModel(0.0, 0.0, 0.0)  # noqa: RUF009
    black: float = 0.0
    data_range: float = 255.0
    notes: tuple[str, ...] = ()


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
        mask=mask,
        defects=defects,
        sensitivity=sensitivity,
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
    mask: ArrayLike | None = None,
    defects: ArrayLike | None = None,
    sensitivity: float = 1.0,
    threads: int | None = None,
    **parameters: Any,
) -> Restoration:
    """Do what `denoise` does, and also return the noise levels and parameters that were used."""
    chosen = get_method(method)
    overrides = chosen.check_parameters(parameters)
    threads = resolve_threads(threads)
    sigma, p, data_range, sensitivity = check_given(sigma, p, data_range, sensitivity)
    chosen.check_noise(sigma or 0, p or 0)
    frame = Frame.of(noisy, channel_axis, mask, defects, threads)
    if sigma is not None and p is not None and (scale := plain_scale(frame, sigma, p, data_range)):
        result = _by_method_alone(frame, scale, chosen, sigma, p, overrides, threads)
    else:
        result = _by_analysis(frame, chosen, Known(sigma, p, sensitivity), overrides, threads)
    given = {name: x for name, x in overrides.items() if not isinstance(x, Multiple)}
    return replace(result, parameters=result.parameters | given)


def _by_method_alone(
    frame: Frame,
    scale: Scale,
    method: Method,
    sigma: float,
    p: float,
    overrides: Settings,
    threads: int,
) -> Restoration:
    image, level = frame.new_image(), sigma / scale.unit
    # On a large image, the first touch of new memory costs a third as much as filtering it.
    levels = to_levels(frame.planes, scale, frame.extent, threads, room=image)
    scaled = method.rescale(overrides, 1 / scale.unit)
    settings = method.resolve(level, p, scaled, colour=len(levels) > 1)
    filtered, probability = method.apply(levels, level, p, threads, **settings)
    filtered = filtered.copy() if np.may_share_memory(filtered, image) else filtered
    restored = frame.planes_in(image)
    from_levels(filtered, scale, frame.extent, restored, threads)
    return Restoration(
        frame.finish(image, restored),
        sigma,
        p,
        method.rescale(settings, scale.unit),
        frame.to_layout(probability),
        noise_model=NoiseModel(0.0, sigma, scale.black),
        black=scale.black,
        data_range=scale.width,
    )


def _by_analysis(
    frame: Frame,
    method: Method,
    known: Known,
    overrides: Settings,
    threads: int,
) -> Restoration:
    image, findings, probability = frame.new_image(), [], None
    restored, outliers = frame.planes_in(image), np.empty(frame.planes.shape, bool)
    for part, analysis in analyses(frame, known, threads):
        unit = analysis.unit
        analysis = suited_to(method, analysis, known)
        cleaned = clean(method, analysis, method.rescale(overrides, 1 / unit), threads)
        from_levels(cleaned.levels, analysis.scale, frame.extent, part.of(restored), threads)
        part.of(outliers)[...] = cleaned.outliers
        if cleaned.impulse_probability is not None:
            probability = np.empty(outliers.shape, "f4") if probability is None else probability
            part.of(probability)[...] = cleaned.impulse_probability
        findings.append(levels_of(analysis))
    found = combined(findings)
    return Restoration(
        frame.finish(image, restored),
        found.sigma,
        found.p,
        method.rescale(cleaned.settings, unit),
        frame.to_layout(probability),
        frame.to_layout(outliers),
        found.noise_model,
        found.black,
        found.data_range,
        found.notes,
    )
