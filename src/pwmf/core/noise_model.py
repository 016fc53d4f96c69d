"""How strong the grain is at each level."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pwmf.core.checks import check_number
from pwmf.core.errors import InputError


class NoiseModel(NamedTuple):
    """How the Gaussian noise grows with the brightness, in the image's units.

    At a level x, its variance is `gain * (x - bias) + read_noise**2`.

    One frame cannot tell light in its darkest part from an electronic offset. So `bias` is the
    frame's darkest level, and `read_noise` the standard deviation there. They are the camera's own
    if some part of the frame had no light. The gain is 0 for noise that is the same at all levels.
    """

    gain: float
    read_noise: float
    bias: float


def check_noise_model(model: Any, sigma: float | None) -> NoiseModel | None:
    """Return a model that was given as three numbers, in order or by name."""
    if model is None:
        return None
    if sigma is not None:
        raise InputError("give sigma or noise_model, but not both")
    try:
        given = NoiseModel(**model) if isinstance(model, Mapping) else NoiseModel(*model)
    except TypeError:
        raise InputError("noise_model must have a gain, a read_noise and a bias") from None
    return NoiseModel(
        check_number("the gain of noise_model", given.gain, 0),
        check_number("the read_noise of noise_model", given.read_noise, 0),
        check_number("the bias of noise_model", given.bias),
    )
