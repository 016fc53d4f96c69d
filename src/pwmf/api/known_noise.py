"""A run with sigma and p given, on a picture whose black and white are plain: the method alone."""

import math

import numpy as np

from pwmf.api.frame import Frame
from pwmf.core.planes import Scale
from pwmf.core.scale import PEAK

USUAL_WHITES = (PEAK, 1.0, 1023.0, 4095.0, 16383.0, 65535.0)

_NOISE_REACH = 7.0
_SLACK = 0.1
_LEAST_FILL = 0.5
_DIMMEST_FLOATS = PEAK / 16


def plain_scale(frame: Frame, sigma: float, p: float, data_range: float | None) -> Scale | None:
    """Return the image's scale, or None if it has no black and white, as a detector frame has not.

    The scale is `data_range` if that is given. Otherwise it is 0-255 for data that lie there,
    another usual scale for data that fill it, or the span of the impulses if they are dense.
    """
    kind, (least, greatest) = frame.original.dtype.kind, frame.extent
    if data_range is None and frame.original.dtype in (np.bool_, np.uint8):
        return Scale(0, 1 / PEAK if kind == "b" else 1)

    def fits(white: float, low: float, high: float, slack: float) -> bool:
        return -slack <= low and high <= white + slack

    def could_be_8_bit(high: float) -> bool:
        return kind != "f" or high + 3 * sigma > _DIMMEST_FLOATS

    white = data_range or PEAK
    if fits(white, least, greatest, _NOISE_REACH * sigma) and (
        data_range or (greatest <= PEAK + 4 * sigma and could_be_8_bit(greatest))
    ):
        return Scale(0, white / PEAK)

    from pwmf.blind.content_range import LEAST_DENSE_P, content_range
    from pwmf.blind.sampling import Sample

    found = content_range(Sample(frame.planes, frame.missing).of(frame.planes))
    for white in [data_range] if data_range else USUAL_WHITES:
        inside = fits(white, found.darkest, found.brightest, _SLACK * white + 2 * sigma)
        if white == PEAK or data_range:
            plausible = bool(data_range) or could_be_8_bit(found.brightest)
        else:
            plausible = found.width > _LEAST_FILL * white or math.isclose(found.step * PEAK, white)
        if inside and plausible:
            return Scale(0, white / PEAK)
    if data_range or (found.dense and p >= LEAST_DENSE_P):
        return Scale(found.black, (data_range or found.width) / PEAK)
    return None
