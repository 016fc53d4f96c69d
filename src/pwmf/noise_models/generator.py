"""The one shape that every noise model has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pwmf.filters.parameters import Parameter


@dataclass(frozen=True)
class NoiseGenerator:
    """A way to draw noise, and its parameters."""

    name: str
    summary: str
    parameters: Mapping[str, Parameter]
    defaults: Mapping[str, Any]
    draw: Callable[..., np.ndarray]
    """Takes (clean, rng, **settings), and returns the noisy image. Both are float64 on 0-255, with
    the channels last if there are any. All randomness comes from `rng`."""
