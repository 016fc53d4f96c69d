"""The generalised Anscombe transform, after which shot noise is as strong at every level."""

import math
from typing import NamedTuple

import numpy as np

from pwmf.blind.noise_law import NoiseLaw
from pwmf.core.planes import band_rows
from pwmf.core.threads import for_each_band

_LEAST_COUNT = 3 / 8
"""Anscombe's constant, which keeps the variance steady down to a few counts."""


class Stabiliser(NamedTuple):
    """A rising map with `darkest` at `start`. Below that level, and without gain, it is straight.

    Its slope is `slope` there, and falls as one over the noise's standard deviation.
    """

    darkest: float
    start: float
    slope: float
    curvature: float

    @classmethod
    def of(cls, line: NoiseLaw, sigma: float, start: float) -> "Stabiliser":
        """Return the map that turns this noise into noise of standard deviation `sigma`."""
        floor = line.floor + _LEAST_COUNT * line.gain**2
        return cls(line.darkest, start, sigma / math.sqrt(floor), line.gain / floor)

    @property
    def is_identity(self) -> bool:
        return self == IDENTITY

    def level_of(self, line: NoiseLaw) -> float:
        """Return the standard deviation that this noise has afterwards."""
        return self.slope * math.sqrt(line.floor + _LEAST_COUNT * line.gain**2)

    def forward(self, levels: np.ndarray) -> np.ndarray:
        above = levels - np.float32(self.darkest)
        if self.curvature:
            above /= 0.5 + np.sqrt(0.25 + np.float32(self.curvature / 4) * np.maximum(above, 0))
        return above * np.float32(self.slope) + np.float32(self.start)

    def forward_planes(self, planes: np.ndarray, threads: int) -> np.ndarray:
        """Do as `forward` does, one band at a time."""
        if self.is_identity:
            return planes
        stable = np.empty_like(planes)

        def work(top: int, bottom: int) -> None:
            stable[:, top:bottom] = self.forward(planes[:, top:bottom])

        for_each_band(work, planes.shape[1], band_rows(planes), threads)
        return stable

    def backward(self, stable: np.ndarray) -> np.ndarray:
        """The algebraic inverse. It is biased after filtering, but `wiener` restores each mean."""
        above = (stable - np.float32(self.start)) / np.float32(self.slope)
        if self.curvature:
            above += np.float32(self.curvature / 4) * np.square(np.maximum(above, 0))
        return above + np.float32(self.darkest)


IDENTITY = Stabiliser(0.0, 0.0, 1.0, 0.0)
