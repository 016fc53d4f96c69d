"""The values between which the signal lies, whatever its outliers and its brightest objects do."""

from typing import NamedTuple

import numpy as np

from pwmf.blind.windows import local_median

LEAST_DENSE_P = 0.02

_TAIL = 0.005
_MARGIN = 0.2
# Beyond this many interquartile ranges lies a separate object, such as a lamp or a star.
_FENCE = 6.0
_LEAST_FENCE_STEPS = 256
_LEAST_FENCE_DEVIATIONS = 50.0
_LEAST_WIDTH = 1e-6

_IMPULSE_TAIL = 0.0015
_END_ZONE = 0.1
_LEAST_END_SHARE = 0.003
_EVEN_DEVIATIONS, _TAIL_DEVIATIONS, _MOST_TAIL_SHARE = 4.0, 9.0, 0.04
_LEAST_SALT = 0.04
_LEAST_ROOM = 0.3
_SNAP = 0.05
_MOST_WIDENING = 4.0

_SMALL_SAMPLE = 80 * 80
_FAR_SPAN, _FAR_DEVIATIONS = 0.2, 3.0
_LEAST_FAR_SHARE, _LEAST_FAR_SPREAD = 0.025, 0.15


class ContentRange(NamedTuple):
    """Black and white, with what was learnt on the way to them."""

    black: float
    white: float
    darkest: float
    brightest: float
    """The values of the signal itself, without a margin."""
    step: float
    """The least difference between two values: 1 for counts, and tiny for most floats."""
    dense: bool
    """Whether impulses are common and spread from black to white, as the paper's are."""

    @property
    def width(self) -> float:
        return self.white - self.black


def content_range(blocks: np.ndarray, *, may_be_dense: bool = True) -> ContentRange:
    """Measure a sample of an image, in the image's own units."""
    # In a large sample every other row is enough, once the medians have been taken.
    small = blocks.size < _SMALL_SAMPLE
    rows = np.s_[:, :: 1 if small else 2]
    blocks, smooth = (part[rows].astype(np.float64) for part in (blocks, local_median(blocks)))
    values, smooth_values = np.sort(blocks, axis=None), np.sort(smooth, axis=None)
    gaps = np.diff(values)
    step = float(gaps[gaps > 0].min()) if gaps.any() else 1.0
    deviation = 1.5 * float(np.median(np.abs(blocks - smooth)))
    first, third = _quantile(smooth_values, 0.25), _quantile(smooth_values, 0.75)
    fence = max(
        _FENCE * (third - first), _LEAST_FENCE_STEPS * step, _LEAST_FENCE_DEVIATIONS * deviation
    )
    if third > first:
        smooth_values = smooth_values[
            slice(*np.searchsorted(smooth_values, (first - fence, third + fence)))
        ]
    low, high = _quantile(smooth_values, _TAIL), _quantile(smooth_values, 1 - _TAIL)
    if may_be_dense and small and _is_strewn(blocks, smooth, deviation):
        return ContentRange(float(values[0]), float(values[-1]), low, high, step, True)
    if may_be_dense and (ends := _impulse_ends(blocks, smooth, smooth_values, step, deviation)):
        reach = _SNAP * (ends[1] - ends[0])
        black = values[0] if ends[0] - values[0] < reach else min(ends[0], low + 4 * deviation)
        white = values[-1] if values[-1] - ends[1] < reach else max(ends[1], high - 4 * deviation)
        return ContentRange(float(black), float(white), low, high, step, True)
    if high == low:  # a blank page, on which any thin strokes must give the scale
        low, high = _quantile(values, _TAIL), _quantile(values, 1 - _TAIL)
    if high == low:
        return ContentRange(low, low + max(step, abs(low) * _LEAST_WIDTH), low, low, step, False)
    margin = _MARGIN * (high - low)
    black, white = max(low - margin, float(values[0])), min(high + margin, float(values[-1]))
    return ContentRange(black, white, low, high, step, False)


def _is_strewn(blocks: np.ndarray, smooth: np.ndarray, deviation: float) -> bool:
    """Whether many values are far from their neighbours, and at many brightnesses.

    A small sample has too few impulses near black and white for `_impulse_ends` to see them end.
    """
    span = np.ptp(blocks)
    far = blocks[np.abs(blocks - smooth) > max(_FAR_SPAN * span, _FAR_DEVIATIONS * deviation)]
    if far.size < _LEAST_FAR_SHARE * blocks.size:
        return False
    return bool(np.ptp(np.quantile(far, (0.1, 0.9))) > _LEAST_FAR_SPREAD * span)


def _impulse_ends(
    blocks: np.ndarray, smooth: np.ndarray, smooth_values: np.ndarray, step: float, deviation: float
) -> tuple[float, float] | None:
    """Return the limits of the impulses, if there are many and they have limits.

    White is read from the impulses in the darker half of the signal, where neither the signal nor
    its Gaussian noise comes near it, and black from those in the brighter half.
    """
    low, middle, high = (_quantile(smooth_values, share) for share in (_TAIL, 0.5, 1 - _TAIL))
    content, centre = high - low, (low + high) / 2
    in_dark = np.sort(blocks[smooth <= min(middle, centre)])
    in_bright = np.sort(blocks[smooth >= max(middle, centre)])
    black, white = _start_of(in_bright), _start_of(in_dark[::-1])
    zone = _END_ZONE * (white - black)
    beyond = np.mean((smooth_values < black - zone) | (smooth_values > white + zone))
    if zone < step or beyond > _TAIL:
        return None
    # A stuck column can make up this share at one end, but not at both.
    both = min(np.mean(in_dark >= white), np.mean(in_bright <= black)) > _LEAST_SALT / 4
    # On an even field, the tails of Gaussian noise can look flat by chance.
    even = content < _EVEN_DEVIATIONS * deviation and white - black < _TAIL_DEVIATIONS * deviation
    least_share = _MOST_TAIL_SHARE if even else _LEAST_END_SHARE
    for room, distances in ((white - middle, white - in_dark), (middle - black, in_bright - black)):
        at_end, in_last, in_last_two = (np.mean(distances <= k * zone) for k in (1e-6, 1, 2))
        uniform = in_last - at_end > least_share and 0.35 < in_last / in_last_two < 0.75
        salt = at_end > max(_LEAST_SALT * (not both), in_last_two / 2)
        # Pixels that stick far beyond the signal say nothing of its scale.
        near = not content or white - black < _MOST_WIDENING * content
        telling = room > _LEAST_ROOM * (white - black) and distances.size > blocks.size / 10
        if telling and (uniform or (salt and near)):
            return black, white
    return None


def _start_of(ordered: np.ndarray) -> float:
    """Extrapolate to where evenly spread values begin, passing over a few strays."""
    return 2 * _quantile(ordered, _IMPULSE_TAIL) - _quantile(ordered, 2 * _IMPULSE_TAIL)


def _quantile(ordered: np.ndarray, share: float) -> float:
    return float(ordered[round(share * (len(ordered) - 1))])
