"""Simulated cameras: Poisson counts on a bias, with read noise, hot pixels and a stuck column."""

from typing import NamedTuple

import numpy as np

HOT_SHARE = 0.005
PAIRED_SHARE = 0.001
HEIGHTS = (6, 300)


class Camera(NamedTuple):
    """`photons` is the count at white; `read` and `bias` are in the frame's units."""

    photons: float
    gain: float
    read: float
    bias: float

    @property
    def peak(self) -> float:
        return self.gain * self.photons

    def expose(self, scene: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the true frame of a 0-255 scene, and the frame that the camera records."""
        random = np.random.default_rng(seed)
        light = self.photons * (scene / 255 + 0.02)
        frame = self.gain * random.poisson(light) + random.normal(self.bias, self.read, light.shape)
        pairs = random.random(light.shape) < PAIRED_SHARE / 2
        hot = (random.random(light.shape) < HOT_SHARE) | pairs | np.roll(pairs, 1, axis=1)
        heights = np.exp(random.uniform(*np.log(HEIGHTS), light.shape))
        frame += hot * heights * np.sqrt(self.gain**2 * light + self.read**2)
        frame[:, random.integers(8, light.shape[1] - 8)] = self.bias
        return self.gain * light + self.bias, np.rint(frame).astype(np.int32)


CAMERAS = {
    "dim": Camera(30, 2, 3, 500),
    "mid": Camera(300, 1.5, 5, 100),
    "bright": Camera(5000, 4, 12, 1000),
}
