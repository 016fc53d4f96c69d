"""What a spot must be, and how the sensitivity changes that."""

import math
from typing import NamedTuple

from pwmf.blind.noise_law import NoiseLaw
from pwmf.core.scale import PEAK
from pwmf.simd.compiling import inlined

SPOT, TRACK = 1, 2
"""A spot has a few pixels, and a track is long and thin."""

_DEVIATIONS = 5.0
_TRACK_DEVIATIONS = 15.0
_UNKNOWN_NOISE = 0.02


class Criteria(NamedTuple):
    """All on the filters' scale, on which the picture lies from 0 to 255."""

    gain: float
    floor: float
    darkest: float
    """These three are the noise's law."""
    deviations: float
    """A spot's least height, in standard deviations of the noise."""
    tail: float
    """Counts have a long upper tail, so that deviation is taken at this share of the height."""
    track_deviations: float
    """The least height of a track."""
    sensitivity: float
    """It divides the contrast with the texture nearby that a spot must have."""
    softness: float
    """What is softer than this came through the optics."""
    margin: float
    """A spot lies at least this far outside 0-255. It is -inf if a spot may have any value."""
    ceiling: float = math.inf
    """The frame's greatest value, at which it may be saturated."""

    @property
    def law(self) -> NoiseLaw:
        return NoiseLaw(self.gain, self.floor, self.darkest)

    @classmethod
    def of(
        cls, law: NoiseLaw, softness: float, sensitivity: float, *, beyond_only: bool
    ) -> "Criteria":
        """With `beyond_only`, take only what lies a whole range away from the picture."""
        return cls(
            float(law.gain),
            float(law.floor),
            float(law.darkest),
            deviations=_DEVIATIONS / sensitivity**0.5,
            # A quarter is right for Poisson's law. But single counts also vary in size.
            tail=1.0 if law.counts else 0.25,
            track_deviations=_TRACK_DEVIATIONS / sensitivity,
            sensitivity=float(sensitivity),
            softness=min(softness * sensitivity**0.5, 0.5),
            margin=PEAK / sensitivity if beyond_only else -math.inf,
        )


@inlined
def is_beyond(criteria: Criteria, value: float, sign: int) -> bool:
    """Whether a high (sign 1) or a low (sign -1) lies far enough outside the picture's levels."""
    return sign * (value - PEAK / 2) > PEAK / 2 + criteria.margin


@inlined
def deviation_at(criteria: Criteria, level: float) -> float:
    """The noise's standard deviation at a level. That of a very bright object may be unknown."""
    modelled = (criteria.floor + criteria.gain * max(level - criteria.darkest, 0.0)) ** 0.5
    return max(modelled, _UNKNOWN_NOISE * (abs(level - PEAK / 2) - 1.5 * PEAK))
