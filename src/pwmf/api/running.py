"""One run of a method on an array: check, convert, resolve the parameters, filter."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.frame import Frame
from pwmf.api.known_noise import plain_scale
from pwmf.api.restoration import Restoration
from pwmf.core.checks import check_given
from pwmf.core.noise_model import NoiseModel, check_noise_model
from pwmf.core.planes import Scale, from_levels, to_levels
from pwmf.core.threads import resolve_threads
from pwmf.filters.method import Method, Settings
from pwmf.filters.parameters import Multiple
from pwmf.filters.registry import get_method

_LEAST_SATURATED = 4


class Finished(NamedTuple):
    """A run whose account has not been taken, as that costs time."""

    restoration: Restoration
    frame: Frame
    expects_impulses: bool
    """Whether the impulses are dense or their share was given, so that their loss is no news."""


def run_method(
    noisy: ArrayLike,
    sigma: float | None,
    p: float | None,
    parameters: dict[str, Any],
    *,
    method: str,
    data_range: float | None,
    channel_axis: int | None,
    threads: int | None,
    mask: ArrayLike | None = None,
    defects: ArrayLike | None = None,
    sensitivity: float = 1.0,
    noise_model: Any = None,
) -> Finished:
    """The arguments are those of `denoise`."""
    chosen = get_method(method)
    overrides = chosen.check_parameters(parameters)
    threads = resolve_threads(threads)
    sigma, p, data_range, sensitivity = check_given(sigma, p, data_range, sensitivity)
    model = check_noise_model(noise_model, sigma)
    chosen.check_noise(max(model.read_noise, model.gain) if model else sigma or 0, p or 0)
    frame, dense = Frame.of(noisy, channel_axis, mask, defects, threads), False
    if sigma is not None and p is not None and (scale := plain_scale(frame, sigma, p, data_range)):
        result = _by_method_alone(frame, scale, chosen, sigma, p, overrides, threads)
    else:
        known = (sigma, p, sensitivity, model)
        result, dense = _by_analysis(frame, chosen, known, overrides, threads)
    given = {name: x for name, x in overrides.items() if not isinstance(x, Multiple)}
    return Finished(replace(result, parameters=result.parameters | given), frame, dense or bool(p))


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
    given: tuple[float | None, float | None, float, NoiseModel | None],
    overrides: Settings,
    threads: int,
) -> tuple[Restoration, bool]:
    """Also say whether the impulses are dense."""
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
        if frame.extent[1] > analysis.scale.black + 2 * analysis.scale.width and not analysis.dense:
            _keep_saturated(
                part.of(frame.planes), part.of(restored), cleaned.outliers, frame.extent[1]
            )
        if cleaned.impulse_probability is not None:
            probability = np.empty(outliers.shape, "f4") if probability is None else probability
            part.of(probability)[...] = cleaned.impulse_probability
        findings.append(levels_of(analysis))
    found = combined(findings)
    restoration = Restoration(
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
    return restoration, analysis.dense


def _keep_saturated(
    planes: np.ndarray, restored: np.ndarray, outliers: np.ndarray, greatest: float
) -> None:
    """An area at the greatest value, far beyond white, has no noise and is left as it came."""
    saturated = (planes == greatest) & ~outliers
    if np.count_nonzero(saturated) >= _LEAST_SATURATED:
        restored[saturated] = greatest
