"""The public way into every filter: check, convert, resolve the parameters, filter."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.frame import Frame
from pwmf.api.known_noise import plain_scale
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
        True for each value that was replaced before filtering, as a hot pixel, track or the like.
        Impulses within the picture's own range, such as the paper's, are mostly left to the filter
        and not marked. It is None if the noise levels were given and no outliers were looked for.
    noise_model
        A `NoiseModel`, which says how the Gaussian noise grows with the brightness.
    black, data_range
        The value that was taken for black, and the distance from there to white.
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
    """Do what `denoise` does, and also report the noise and the outliers that were found.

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
    """
    chosen = get_method(method)
    overrides = chosen.check_parameters(parameters)
    threads = resolve_threads(threads)
    sigma, p, data_range, sensitivity = check_given(sigma, p, data_range, sensitivity)
    chosen.check_noise(sigma or 0, p or 0)
    frame = Frame.of(noisy, channel_axis, mask, defects, threads)
    if sigma is not None and p is not None and (scale := plain_scale(frame, sigma, p, data_range)):
        result = _by_method_alone(frame, scale, chosen, sigma, p, overrides, threads)
    else:
        result = _by_analysis(frame, chosen, (sigma, p, sensitivity), overrides, threads)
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
    given: tuple[float | None, float | None, float],
    overrides: Settings,
    threads: int,
) -> Restoration:
    # These are slow to import, and a study's many short jobs seldom need them.
    from pwmf.api.estimation import analyses, combined, levels_of
    from pwmf.blind.blind_run import clean, suited_to
    from pwmf.blind.noise_analysis import Known

    image, findings, probability, known = frame.new_image(), [], None, Known(*given)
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
