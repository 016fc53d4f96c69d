"""How strong the grain is at each level."""

from typing import NamedTuple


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
