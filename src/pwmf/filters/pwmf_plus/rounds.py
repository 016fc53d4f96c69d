"""The two stages: rounds that find and fill the impulses, then passes against Gaussian noise."""

import math
from collections.abc import Iterator

import numpy as np

from pwmf.filters.pwmf_plus.constants import Constants
from pwmf.filters.pwmf_plus.detection import Detector, clean_probability
from pwmf.filters.pwmf_plus.group_sweep import sweep
from pwmf.filters.pwmf_plus.groups import Model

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


def fill_impulses(
    noisy: np.ndarray,
    estimate: np.ndarray,
    sigma: float,
    p: float,
    constants: Constants,
    threads: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the filled image y, the estimate x, and each value's probability w of being clean.

    The given `estimate` is overwritten, as a large image has no memory to spare.
    """
    p = min(max(p, LEAST_P), GREATEST_P)
    filled, clean, mean = np.empty_like(noisy), np.empty_like(noisy), np.zeros_like(noisy)

    def fill(channels: slice, prediction: np.ndarray, factor: float) -> None:
        """Equation (6)."""
        detector = Detector(
            sigma, factor * p / (1 - p), constants.window_width, constants.window_weight
        )
        v, w, y = noisy[channels], clean[channels], filled[channels]
        w[...] = clean_probability(v, prediction, detector, threads)
        np.subtract(v, prediction, out=y)
        y *= w
        y += prediction

    def improve(channels: slice, turn: int, feedback: float, ridge: float, factor: float) -> None:
        y, x = filled[channels], estimate[channels]
        model = _model(constants, len(y), constants.group_size, ridge)
        x[...], prediction = sweep(y, x, feedback, model, turn, threads, predict=True)
        fill(channels, prediction, factor)

    together, apart = [slice(None)], [slice(c, c + 1) for c in range(len(noisy))]
    averaged = math.ceil(AVERAGED_SHARE * constants.rounds)
    fill(slice(None), estimate, START_ODDS * constants.odds_first)
    for turn, stage in enumerate(_schedule(constants)):
        for channels in apart if turn < APART_SHARE * constants.rounds else together:
            improve(channels, turn, *stage)
        if turn >= constants.rounds - averaged:
            mean += filled
    mean /= averaged
    return mean, estimate, clean


def restore_detail(
    noisy: np.ndarray, estimate: np.ndarray, constants: Constants, threads: int
) -> np.ndarray:
    """Return the estimate x after the same rounds, for an image that has no impulses."""
    for turn, (feedback, ridge, _) in enumerate(_schedule(constants)):
        model = _model(constants, len(noisy), constants.group_size, ridge)
        estimate, _ = sweep(noisy, estimate, feedback, model, turn, threads, predict=False)
    return estimate


def remove_gaussian_noise(
    filled: np.ndarray,
    estimate: np.ndarray,
    sigma: float,
    p: float,
    constants: Constants,
    threads: int,
) -> np.ndarray:
    """Filter the filled image, each time with models of the previous estimate."""
    remaining = sigma * math.sqrt(1 - min(p, GREATEST_P))  # filled pixels carry no noise
    passes = [EARLY_PASS] * (constants.passes - 1) + [LAST_PASS]
    for turn, (feedback, ridge, group_size) in enumerate(passes):
        model = _model(constants, len(filled), group_size, ridge * remaining)
        estimate, _ = sweep(filled, estimate, feedback, model, turn, threads, predict=False)
    return estimate


def _schedule(constants: Constants) -> Iterator[list[float]]:
    """Yield each round's feedback, ridge and factor on the odds. Each moves geometrically."""
    first = np.array([constants.feedback_first, constants.ridge_first, constants.odds_first])
    last = np.array([constants.feedback_last, constants.ridge_last, constants.odds_last])
    for progress in np.linspace(0, 1, constants.rounds) if constants.rounds > 1 else [0.5]:
        yield (first ** (1 - progress) * last**progress).tolist()


def _model(constants: Constants, channels: int, group_size: int, ridge: float) -> Model:
    """Grey patches are oblong, as 6 x 8 values fill three vectors where 7 x 7 need four."""
    side, stretch = round(constants.patch_size / math.sqrt(channels)), int(channels == 1)
    variance = float(min(max(ridge, LEAST_RIDGE), GREATEST_RIDGE)) ** 2
    return Model(side - stretch, side + stretch, constants.search_size // 2, group_size, variance)
