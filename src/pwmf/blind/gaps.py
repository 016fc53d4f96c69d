"""Areas without any measurement, such as the gaps between a detector's modules."""

import numpy as np

from pwmf.blind.windows import window_sum

_SAMPLED_LINES = 256
_FAR_IN_RANGES = 8


def find_gaps(planes: np.ndarray, extent: tuple[float, float]) -> np.ndarray | None:
    """Mark the wide areas that have the frame's least or greatest value, far beyond its picture.

    Clusters and thin lines of that value are outliers, and are left to be filled in.
    """
    rows, columns = (-(-size // _SAMPLED_LINES) for size in planes.shape[1:])
    sample, found = planes[:, ::rows, ::columns].astype(np.float64), None
    for end, other_end in (extent, extent[::-1]):
        picture = sample[sample != end]
        low, high = np.quantile(picture, (0.01, 0.99)) if picture.size else (0, 0)
        if low == high:  # nearly all is one value, as among very few counts
            low, high = picture.min(initial=other_end), picture.max(initial=other_end)
        if not 0 < _FAR_IN_RANGES * (high - low) < max(end - high, low - end):
            continue
        is_at_end = planes == end
        inner = window_sum(is_at_end.astype(np.uint8), 1) == 9
        cores = inner & (window_sum(inner.astype(np.uint8), 1) >= 4)  # of 4x4 pixels at least
        if cores.any():
            wide = is_at_end & (window_sum(cores.astype(np.uint8), 2) > 0)
            found = wide if found is None else found | wide
    return found
