"""The two stages: rounds that find and fill the impulses, then passes against Gaussian noise."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pwmf.filters.pwmf_plus.constants import Constants
from pwmf.filters.pwmf_plus.detection import Detector, clean_probability
from pwmf.filters.pwmf_plus.group_sweep import sweep
from pwmf.filters.pwmf_plus.groups import Model
from pwmf.filters.series import Brightness

LEAST_P, GREATEST_P = 1e-6, 0.95
LEAST_RIDGE, GREATEST_RIDGE = 0.01, 1e6
START_ODDS = 0.4
"""PWMF's result lacks detail, so values are judged against it more leniently still."""
APART_SHARE = 0.5
"""This first share of the rounds takes the channels one by one.

Detail that PWMF erased is missing from all of them, and together they would confirm the loss.
"""
AVERAGED_SHARE = 0.3
"""The filled images of this last share of the rounds are averaged."""

# A pass has a feedback, a ridge in units of the remaining noise, and a group size.
EARLY_PASS = 0.12, 1.65, 20
LAST_PASS = 0.0, 0.72, 32


class Sweeper(NamedTuple):
    """What all sweeps over a stack of (page, channel, row, column) planes have in common."""

    constants: Constants
    brightness: list[Brightness]
    neighbours: int
    threads: int

    def of_channels(self, channels: slice) -> "Sweeper":
        return self._replace(brightness=[each.of_channels(channels) for each in self.brightness])

    def __call__(
        self,
        filled: np.ndarray,
        estimate: np.ndarray,
        turn: int,
        feedback: float,
        ridge: float,
        group_size: int,
        *,
        predict: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Grey patches are oblong, as 6 x 8 values fill three vectors where 7 x 7 need four."""
        channels, reach = filled.shape[1], self.constants.search_size // 2
        side, stretch = round(self.constants.patch_size / math.sqrt(channels)), int(channels == 1)
        variance = float(min(max(ridge, LEAST_RIDGE), GREATEST_RIDGE)) ** 2
        model = Model(side - stretch, side + stretch, reach, group_size, variance, self.neighbours)
        return sweep(
            filled, estimate, self.brightness, feedback, model, turn, self.threads, predict=predict
        )


def fill_impulses(
    noisy: np.ndarray, estimate: np.ndarray, sigma: float, p: float, sweeper: Sweeper
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the filled image y, the estimate x, and each value's probability w of being clean.

    The given `estimate` is overwritten, as a large image has no memory to spare.
    """
    p, constants = min(max(p, LEAST_P), GREATEST_P), sweeper.constants
    filled, clean, mean = np.empty_like(noisy), np.empty_like(noisy), np.zeros_like(noisy)

    def fill(channels: slice, prediction: np.ndarray, factor: float) -> None:
        """Equation (6)."""
        detector = Detector(
            sigma, factor * p / (1 - p), constants.window_width, constants.window_weight
        )
        v, w, y = noisy[:, channels], clean[:, channels], filled[:, channels]
        for page in range(len(v)):
            w[page] = clean_probability(v[page], prediction[page], detector, sweeper.threads)
        np.subtract(v, prediction, out=y)
        y *= w
        y += prediction

    def improve(channels: slice, turn: int, feedback: float, ridge: float, factor: float) -> None:
        y, x = filled[:, channels], estimate[:, channels]
        x[...], prediction = sweeper.of_channels(channels)(
            y, x, turn, feedback, ridge, constants.group_size, predict=True
        )
        fill(channels, prediction, factor)

    together, apart = [slice(None)], [slice(c, c + 1) for c in range(noisy.shape[1])]
    averaged = math.ceil(AVERAGED_SHARE * constants.rounds)
    fill(slice(None), estimate, START_ODDS * constants.odds_first)
    for turn, stage in enumerate(_schedule(constants)):
        for channels in apart if turn < APART_SHARE * constants.rounds else together:
            improve(channels, turn, *stage)
        if turn >= constants.rounds - averaged:
            mean += filled
    mean /= averaged
    return mean, estimate, clean


def restore_detail(noisy: np.ndarray, estimate: np.ndarray, sweeper: Sweeper) -> np.ndarray:
    """Return the estimate x after the same rounds, for an image that has no impulses."""
    for turn, (feedback, ridge, _) in enumerate(_schedule(sweeper.constants)):
        estimate, _ = sweeper(noisy, estimate, turn, feedback, ridge, sweeper.constants.group_size)
    return estimate


def remove_gaussian_noise(
    filled: np.ndarray, estimate: np.ndarray, sigma: float, p: float, sweeper: Sweeper
) -> np.ndarray:
    """Filter the filled image, each time with models of the previous estimate."""
    remaining = sigma * math.sqrt(1 - min(p, GREATEST_P))  # filled pixels carry no noise
    passes = [EARLY_PASS] * (sweeper.constants.passes - 1) + [LAST_PASS]
    for turn, (feedback, ridge, group_size) in enumerate(passes):
        estimate, _ = sweeper(filled, estimate, turn, feedback, ridge * remaining, group_size)
    return estimate


def _schedule(constants: Constants) -> Iterator[list[float]]:
    """Yield each round's feedback, ridge and factor on the odds. Each moves geometrically."""
    first = np.array([constants.feedback_first, constants.ridge_first, constants.odds_first])
    last = np.array([constants.feedback_last, constants.ridge_last, constants.odds_last])
    for progress in np.linspace(0, 1, constants.rounds) if constants.rounds > 1 else [0.5]:
        yield (first ** (1 - progress) * last**progress).tolist()
