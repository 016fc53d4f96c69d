"""A series of pages: where its scenes begin, and how its brightness changes within them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

SAMPLED_PIXELS = 8192
"""They give an offset to about a fiftieth of the noise's standard deviation."""
GREATEST_GAIN = 1.5
"""Beyond this step, the noise of two pages is too unequal once their brightness is matched."""
CUT_SHIFT, CUT_MARGIN = 8, 1.15
"""Two pages show different scenes if they differ by this factor more than one of them differs from
itself, shifted by this many pixels. Chance alone moves that ratio by about 0.03."""

_BIN = 4
_FIT_STEPS = 5
# In units of the residuals' lower quartile, which is a third of their standard deviation:
_WEIGHT_WIDTH = 8.0
_LEAST_CONTRAST = 2.2  # noise alone gives 1.6, and a gain that was fitted to it would be chance
_LEAST_SPREAD = 0.25


class Brightness(NamedTuple):
    """Takes values to another page's brightness. Each channel has an offset of its own."""

    gain: float = 1.0
    offset: np.ndarray | float = 0.0

    def __call__(self, planes: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        out = np.multiply(planes, np.float32(self.gain), out=out)
        return np.add(out, np.asarray(self.offset, np.float32), out=out)

    def of_channels(self, channels: slice) -> "Brightness":
        return Brightness(self.gain, np.asarray(self.offset)[channels])

    def then(self, other: "Brightness") -> "Brightness":
        return Brightness(other.gain * self.gain, other.gain * self.offset + other.offset)

    def inverse(self) -> "Brightness":
        return Brightness(1 / self.gain, -self.offset / self.gain)


class ScenePage(NamedTuple):
    """A page's planes, and the change of brightness from the page before to this one."""

    planes: np.ndarray
    step: Brightness = Brightness()


def reach_across(reach: int) -> int:
    """Return how far the search reaches in other pages, given its reach in the page itself.

    Half as far gives four neighbours as many patches as the page; 3 follows 1.5 pixels a page.
    """
    return max(reach // 2, min(reach, 3))


def scenes(series: Iterable[np.ndarray]) -> Iterator[Iterator[ScenePage]]:
    """Split a series at its cuts, as it is read."""

    def numbered() -> Iterator[tuple[int, ScenePage]]:
        scene, previous = 0, None
        for planes in series:
            step = None if previous is None else brightness_step(previous, planes)
            scene, previous = scene + (step is None), planes
            yield scene, ScenePage(planes, step or Brightness())

    for _, scene in groupby(numbered(), itemgetter(0)):
        yield map(itemgetter(1), scene)


def to_brightness_of(pages: Sequence[ScenePage], target: int) -> list[Brightness]:
    """Return what takes each of some successive pages to the brightness of one of them."""
    changes = [Brightness(1.0, np.zeros((len(pages[0].planes), 1, 1)))] * len(pages)
    for k in range(target + 1, len(pages)):
        changes[k] = pages[k].step.inverse().then(changes[k - 1])
    for k in reversed(range(target)):
        changes[k] = pages[k + 1].step.then(changes[k + 1])
    return changes


def brightness_step(before: np.ndarray, after: np.ndarray) -> Brightness | None:
    """Fit after = gain x before + offset, or return None at a cut.

    The difference is regressed on the mean, so that noise and motion, which both pages have, favour
    no gain. Geman and McClure's weights leave out the impulses and whatever else has changed.
    """
    channels, height, width = before.shape
    places = _sampled_places(height * width)
    first, second = (page.reshape(channels, -1).take(places, 1) for page in (before, after))
    brightness, change = (first + second) / 2, second - first
    offset = np.sort(change)[:, len(places) // 2, np.newaxis]
    residual = change - offset
    for _ in range(_FIT_STEPS):
        spread = _spread(residual)
        weight = (1 / (1 + (residual / (_WEIGHT_WIDTH * spread)) ** 2)) ** 2 + 1e-12
        weight /= weight.sum(axis=1, keepdims=True)
        mean_brightness, mean_change = (
            np.sum(weight * x, 1, keepdims=True) for x in (brightness, change)
        )
        centred = brightness - mean_brightness
        weight *= centred
        variance = np.sum(weight * centred)
        has_contrast = variance > channels * (_LEAST_CONTRAST * spread) ** 2
        slope = np.sum(weight * (change - mean_change)) / variance if has_contrast else 0.0
        offset = mean_change - slope * mean_brightness
        residual = change - offset - slope * brightness
    moved = places + CUT_SHIFT * (width + 1)
    unlike_itself = min(
        _spread(page.reshape(channels, -1).take(moved, 1, mode="wrap") - values)
        for page, values in ((before, first), (after, second))
    )
    steepest = 2 * (GREATEST_GAIN - 1) / (GREATEST_GAIN + 1)
    if abs(slope) > steepest or _spread(residual) > CUT_MARGIN * unlike_itself:
        return None
    step = Brightness(float((2 + slope) / (2 - slope)), (2 * offset / (2 - slope))[..., np.newaxis])
    return None if _differ_when_binned(before, after, step) else step


def _differ_when_binned(before: np.ndarray, after: np.ndarray, step: Brightness) -> bool:
    """Heavy noise hides a cut from single pixels. The margin grows as the bins get fewer."""
    channels, rows, columns = len(before), before.shape[1] // _BIN, before.shape[2] // _BIN
    if not rows or not columns:
        return False

    def binned(page: np.ndarray) -> np.ndarray:
        lines = sum(page[:, k : rows * _BIN : _BIN, : columns * _BIN] for k in range(_BIN))
        return np.reshape(lines, (channels, rows, columns, _BIN)) @ np.full(_BIN, _BIN**-2.0, "f4")

    first, second = step(binned(before)), binned(after)
    unlike_itself = min(
        _spread(np.roll(plane, CUT_SHIFT // _BIN, (1, 2)) - plane) for plane in (first, second)
    )
    margin = (CUT_MARGIN - 1) * max(SAMPLED_PIXELS / first.size, 1) ** 0.5
    return _spread(second - first) > (1 + margin) * unlike_itself


@lru_cache(maxsize=8)
def _sampled_places(pixels: int) -> np.ndarray:
    """Random places, since a grid could fall in step with a pattern of the sensor."""
    return np.sort(np.random.default_rng(0).choice(pixels, min(SAMPLED_PIXELS, pixels), False))


def _spread(differences: np.ndarray) -> float:
    """The lower quartile of their sizes, as most pairs of pixels may hold an impulse."""
    sizes, quarter = np.abs(differences).ravel(), differences.size // 4
    return max(float(np.partition(sizes, quarter)[quarter]), _LEAST_SPREAD)
