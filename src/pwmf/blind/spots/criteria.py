"""What a spot must be, and how the sensitivity changes that."""

from typing import NamedTuple

from pwmf.blind.shot_noise import VarianceLine
from pwmf.core.scale import PEAK
from pwmf.simd.compiling import inlined

SPOT, TRACK = 1, 2
"""A spot has a few pixels, and a track is long and thin."""

_DEVIATIONS = 5.0
_TRACK_DEVIATIONS = 15.0
_TOWERING_DEVIATIONS = 20.0
_CONTRAST = 6.0
_HALO = 0.12
_MOST_HALO = 0.5
_UNKNOWN_NOISE = 0.02
_MARGIN = 0.1 * PEAK


class Criteria(NamedTuple):
    """All on the filters' scale, on which the picture lies from 0 to 255."""

    noise: VarianceLine
    deviations: float
    """A spot's least height, in standard deviations of the noise."""
    track_deviations: float
    """The same for a track."""
    contrast: float
    """The least height as a multiple of the texture nearby."""
    halo: float
    """The greatest share of the height that the rim may have."""
    margin: float
    """A value this far outside 0-255 is beyond the picture."""
    towering: float
    """The picture has no peak as high as this."""
    beyond_only: bool
    riddled: bool
    """Whether spots are so common that one with others around it is no sign of texture."""

    @classmethod
    def of(cls, noise: VarianceLine, sensitivity: float, *, beyond_only: bool) -> "Criteria":
        """With `beyond_only`, take only what lies a whole range away from the picture."""
        return cls(
            noise,
            deviations=_DEVIATIONS / sensitivity**0.5,
            track_deviations=_TRACK_DEVIATIONS / sensitivity,
            contrast=_CONTRAST / sensitivity,
            halo=min(_HALO * sensitivity**0.5, _MOST_HALO),
            margin=PEAK / sensitivity if beyond_only else _MARGIN,
            towering=max(PEAK, _TOWERING_DEVIATIONS * noise.at(PEAK) ** 0.5) / sensitivity**2,
            beyond_only=beyond_only,
            riddled=False,
        )


@inlined
def is_beyond(criteria: Criteria, value: float, sign: int) -> bool:
    """Whether a high (sign 1) or a low (sign -1) lies outside the picture's levels."""
    return sign * (value - PEAK / 2) > PEAK / 2 + criteria.margin


@inlined
def deviation_at(criteria: Criteria, level: float) -> float:
    """The noise's standard deviation at a level. That of a very bright object may be unknown."""
    noise = criteria.noise
    modelled = (noise.floor + noise.gain * max(level - noise.darkest, 0.0)) ** 0.5
    return max(modelled, _UNKNOWN_NOISE * (abs(level - PEAK / 2) - 1.5 * PEAK))
