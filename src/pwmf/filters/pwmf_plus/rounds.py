"""The two stages: rounds that find and fill the impulses, then passes against Gaussian noise."""

import math
from collections.abc import Iterator

import numpy as np

from pwmf.filters.pwmf_plus.colour import hits_whole_pixels, share_evidence
from pwmf.filters.pwmf_plus.detection import Detector, clean_probability
from pwmf.filters.pwmf_plus.groups import Model
from pwmf.filters.pwmf_plus.settings import Plan
from pwmf.filters.pwmf_plus.sweep import sweep
from pwmf.threads import for_each_band

LEAST_P, GREATEST_P = 1e-6, 0.95
LEAST_RIDGE, GREATEST_RIDGE = 0.01, 1e6
START_ODDS = 0.4
"""PWMF's result lacks detail, so impulses are judged against it more leniently still."""
AVERAGED_SHARE = 0.3
"""The filled images of this last share of the rounds are averaged."""

# A pass has a feedback, a ridge in units of the remaining noise, and a group size.
EARLY_PASS = 0.12, 1.65, 20
LAST_PASS = 0.0, 0.72, 32

_BAND_PIXELS = 1 << 16


def fill_impulses(
    noisy: np.ndarray, estimate: np.ndarray, sigma: float, p: float, plan: Plan, threads: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the filled image y, the estimate x, and each value's probability w of being clean."""
    p = min(max(p, LEAST_P), GREATEST_P)

    def detector(factor: float) -> Detector:
        return Detector(sigma, factor * p / (1 - p), plan.window_width, plan.window_weight)

    clean = clean_probability(noisy, estimate, detector(START_ODDS * plan.odds_first), threads)
    whole_pixels = hits_whole_pixels(clean)
    filled = _fill(noisy, estimate.copy(), clean, p, whole_pixels, threads)
    averaged, mean = math.ceil(AVERAGED_SHARE * plan.rounds), np.zeros_like(noisy)
    for turn, (feedback, model, factor) in enumerate(_schedule(plan, len(noisy))):
        del clean  # a large image has no memory to spare during the sweep
        estimate, prediction = sweep(filled, estimate, feedback, model, turn, threads, predict=True)
        clean = clean_probability(noisy, prediction, detector(factor), threads)
        filled = _fill(noisy, prediction, clean, p, whole_pixels, threads)
        if turn >= plan.rounds - averaged:
            mean += filled
    mean /= averaged
    return mean, estimate, clean


def restore_detail(noisy: np.ndarray, estimate: np.ndarray, plan: Plan, threads: int) -> np.ndarray:
    """Return the estimate x after the same rounds, for an image that has no impulses."""
    for turn, (feedback, model, _) in enumerate(_schedule(plan, len(noisy))):
        estimate, _ = sweep(noisy, estimate, feedback, model, turn, threads, predict=False)
    return estimate


def remove_gaussian_noise(
    filled: np.ndarray, estimate: np.ndarray, sigma: float, p: float, plan: Plan, threads: int
) -> np.ndarray:
    """Filter the filled image, each time with models of the previous estimate."""
    remaining = sigma * math.sqrt(1 - min(p, GREATEST_P))  # filled pixels carry no noise
    passes = [EARLY_PASS] * (plan.passes - 1) + [LAST_PASS]
    for turn, (feedback, ridge, group_size) in enumerate(passes):
        model = _model(plan, len(filled), group_size, ridge * remaining)
        estimate, _ = sweep(filled, estimate, feedback, model, turn, threads, predict=False)
    return estimate


def _schedule(plan: Plan, channels: int) -> Iterator[tuple[float, Model, float]]:
    """Yield each round's feedback, model and factor on the odds. Each moves geometrically."""
    first = np.array([plan.feedback_first, plan.ridge_first, plan.odds_first])
    last = np.array([plan.feedback_last, plan.ridge_last, plan.odds_last])
    for progress in np.linspace(0, 1, plan.rounds) if plan.rounds > 1 else [0.5]:
        feedback, ridge, factor = map(float, first ** (1 - progress) * last**progress)
        yield feedback, _model(plan, channels, plan.group_size, ridge), factor


def _model(plan: Plan, channels: int, group_size: int, ridge: float) -> Model:
    """Grey patches are oblong, as 6 x 8 values fill three vectors where 7 x 7 need four."""
    side, stretch = round(plan.patch_size / math.sqrt(channels)), int(channels == 1)
    variance = float(min(max(ridge, LEAST_RIDGE), GREATEST_RIDGE)) ** 2
    return Model(side - stretch, side + stretch, plan.search_size // 2, group_size, variance)


def _fill(
    noisy: np.ndarray,
    prediction: np.ndarray,
    clean: np.ndarray,
    p: float,
    whole_pixels: bool,
    threads: int,
) -> np.ndarray:
    """Equation (6), in the place of `prediction`. With `whole_pixels`, `clean` is revised first."""

    def fill_band(top: int, bottom: int) -> None:
        band = np.s_[:, top:bottom]
        if whole_pixels:
            clean[band] = share_evidence(clean[band], p)
        prediction[band] += clean[band] * (noisy[band] - prediction[band])

    _, height, width = noisy.shape
    for_each_band(fill_band, height, max(_BAND_PIXELS // width, 1), threads)
    return prediction
