"""The result of a run."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pwmf.api.account import Account
from pwmf.api.frame import Frame
from pwmf.core.noise_model import NoiseModel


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
        Sentences on anything unusual in how the image was treated, and warnings from the account.
    replaced
        True for each value that is one of `outliers`, or that the filter moved by more than five
        standard deviations of the noise. Every method has this map.
    account
        An `Account`, which says how many values were replaced and how much light they held.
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
    replaced: np.ndarray | None = None
    account: Account | None = None


class Finished(NamedTuple):
    """A run whose account has not been taken, as that costs time."""

    restoration: Restoration
    frame: Frame
    expects_impulses: bool
    """Whether the impulses are dense or their share was given, so that their loss is no news."""
