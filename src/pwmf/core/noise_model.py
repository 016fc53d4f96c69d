"""How strong the grain is at each brightness, and how alike it is in neighbouring pixels."""

import math
from collections.abc import Iterable, Mapping
from statistics import median
from typing import Any, NamedTuple, Self

from pwmf.core.checks import check_number
from pwmf.core.errors import InputError

_WIDEST_SMOOTHING = 4


class Spectrum(NamedTuple):
    """Grain as white noise that a Gaussian has smoothed, plus a share that has stayed white."""

    down: float = 0.0
    across: float = 0.0
    """The Gaussian's standard deviations, in pixels."""
    white_share: float = 0.0

    @property
    def correlation(self) -> float:
        """About that of two neighbours, along the axis on which it is greater."""
        width = max(self.down, self.across)
        return (1 - self.white_share) * math.exp(-1 / (4 * width**2)) if width > 0.1 else 0.0


WHITE = Spectrum()


class _Variance(NamedTuple):
    gain: float
    read_noise: float
    bias: float


class NoiseModel(_Variance):
    """How the Gaussian noise grows with the brightness, in the image's units.

    It unpacks as (gain, read_noise, bias). At a level x, the variance of the noise is
    `gain * (x - bias) + read_noise**2`.

    One frame cannot tell light in its darkest part from an electronic offset. So `bias` is the
    frame's darkest brightness, and `read_noise` the standard deviation there. They are the camera's
    own if some part of the frame had no light. The gain is 0 for noise that is the same at any
    brightness.

    The further attribute `spectrum` describes grain that demosaicing, resampling or a slow
    amplifier has smoothed. Its `down` and `across` are the standard deviations of that smoothing in
    pixels, and its `white_share` is the share of the variance that was not smoothed. All three are
    0 for noise that is independent from pixel to pixel.
    """

    spectrum: Spectrum = WHITE

    def __new__(cls, gain: float, read_noise: float, bias: float, spectrum: Any = WHITE) -> Self:
        model = super().__new__(cls, gain, read_noise, bias)
        model.spectrum = _built(Spectrum, spectrum)
        return model

    def __eq__(self, other: object) -> bool:
        """Three plain numbers, which have no spectrum, are compared with the three here."""
        if isinstance(other, NoiseModel) and self.spectrum != other.spectrum:
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Variance.__hash__

    def __repr__(self) -> str:
        fields = super().__repr__()
        return fields if self.spectrum == WHITE else f"{fields[:-1]}, spectrum={self.spectrum!r})"

    def _replace(self, **changes: Any) -> Self:
        fields: dict[str, Any] = {**self._asdict(), "spectrum": self.spectrum}
        return type(self)(**fields | changes)


def typical_noise(
    found: Iterable[tuple[float, float, NoiseModel]],
) -> tuple[float, float, NoiseModel]:
    """Pool the (sigma, p, model) of a stack's pages or a mosaic's planes, by their medians."""
    numbers = ((sigma, p, *model, *model.spectrum) for sigma, p, model in found)
    sigma, p, gain, read_noise, bias, *spectrum = map(median, zip(*numbers, strict=True))
    return sigma, p, NoiseModel(gain, read_noise, bias, spectrum)


def check_noise_model(model: Any, sigma: float | None) -> NoiseModel | None:
    """Return a model that was given as its numbers, in order or by name."""
    if model is None:
        return None
    if sigma is not None:
        raise InputError("give sigma or noise_model, but not both")
    try:
        given = _built(NoiseModel, model)
    except TypeError:
        raise InputError(
            "noise_model must have a gain, a read_noise and a bias, and may have a spectrum"
        ) from None
    limits = (_WIDEST_SMOOTHING, _WIDEST_SMOOTHING, 1)
    spectrum = zip(Spectrum._fields, given.spectrum, limits, strict=True)
    return NoiseModel(
        check_number("the gain of noise_model", given.gain, 0),
        check_number("the read_noise of noise_model", given.read_noise, 0),
        check_number("the bias of noise_model", given.bias),
        [check_number(f"the spectrum's {name}", given, 0, most) for name, given, most in spectrum],
    )


def _built(kind: Any, given: Any) -> Any:
    if isinstance(given, kind):
        return given
    return kind(**given) if isinstance(given, Mapping) else kind(*given)
