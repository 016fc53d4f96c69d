"""The constants of the weights, and how they are fitted into float32."""

from typing import NamedTuple

import numpy as np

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
