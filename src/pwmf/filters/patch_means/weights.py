"""The constants of the weights, and how they are fitted into float32."""

import math
from typing import Any, NamedTuple

import numpy as np

from pwmf.filters.parameters import decay_rate

# w_I reaches 1e-91 on ordinary input. Each factor is held times 2^LIFT and cut off at 2^FLOOR of
# its peak, so that a product of two neither overflows nor becomes a slow subnormal number.
LIFT = 40.0
FLOOR = -100.0
# A sum of such products above this owes nothing that float32 can see to the cut-off.
TRUSTED_SUM = 2.0 ** (2 * LIFT + FLOOR + 36)


class Weights(NamedTuple):
    """Each factor is 2^(-rate x^2)."""

    log_rings: np.ndarray
    """log2 of w_SM at each distance from a patch's centre."""
    impulse_rate: float
    joint: bool
    """Whether the pair factor is J_I, of the sum of two ROADs, and not w_I w_I."""
    joint_rate: float


class PatchSettings(NamedTuple):
    """The parameters of equations (16)-(19). A width of inf turns its factor off."""

    patch_size: int
    search_size: int
    sigma_m: float
    sigma_s: float = math.inf
    sigma_sm: float = math.inf
    sigma_i: float = math.inf
    sigma_j: float | None = None
    """With it, the pair factor F is J_I and not w_I w_I."""
    road_window: int = 3
    road_m: int = 4
    centre: bool = False
    """Whether the patch norm includes the centre pixel."""

    @classmethod
    def of(cls, **settings: Any) -> "PatchSettings":
        given = cls(**settings)
        if given.patch_size == 1 and not given.centre:  # nothing is left, so all patches are alike
            return given._replace(centre=True, sigma_m=math.inf)
        return given

    @property
    def weights(self) -> Weights:
        # Only the rings' ratios matter, so the innermost one in use has weight 1.
        innermost = 0 if self.centre else 1
        log_rings = np.full(max(2, self.patch_size // 2 + 1), -np.inf)
        radii = np.arange(innermost, self.patch_size // 2 + 1)
        log_rings[radii] = -decay_rate(self.sigma_sm) * (radii**2 - innermost)
        return Weights(
            log_rings=log_rings,
            impulse_rate=decay_rate(self.sigma_i),
            joint=self.sigma_j is not None,
            joint_rate=0.0 if self.sigma_j is None else decay_rate(2 * self.sigma_j),
        )
