"""The two stages: rounds that find and fill the impulses, then passes against Gaussian noise."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pwmf.core.threads import for_each_row_block
from pwmf.filters import parameters
from pwmf.filters.method import Settings
from pwmf.filters.pwmf_plus.detection import Detector, clean_probability
from pwmf.filters.pwmf_plus.groups import GroupModel, model_groups
from pwmf.filters.pwmf_plus.matching import ROWS_AT_ONCE
from pwmf.filters.series import Brightness, reach_across
from pwmf.simd.lanes import WIDTH

# PWMF+'s parameters, and the values that were chosen for them on the tuning images.


class Constants(NamedTuple):
    """The parameters, as `PARAMETERS` describes them."""

    rounds: int
    passes: int
    patch_size: int
    search_size: int
    group_size: int
    ridge_first: float
    ridge_last: float
    feedback_first: float
    feedback_last: float
    odds_first: float
    odds_last: float
    window_width: float
    window_weight: float


PARAMETERS = {
    "rounds": parameters.count("number of rounds of detection; time grows with it", 1, 100),
    "passes": parameters.count("number of final passes against Gaussian noise", 1, 20),
    "patch_size": parameters.count("a patch holds about this many values squared", 3, 12),
    "search_size": parameters.SEARCH_SIZE,
    "group_size": parameters.count("number K of patches in a group", 2, 256),
    "ridge_first": parameters.number(
        "noise level e that the models assume in the first round", 0, in_grey_values=True
    ),
    "ridge_last": parameters.number("the same in the last round", 0, in_grey_values=True),
    "feedback_first": parameters.number(
        "share f of the removed noise that the first round puts back", 0, 1
    ),
    "feedback_last": parameters.number("the same in the last round", 0, 1),
    "odds_first": parameters.number("factor on an impulse's odds in the first round", 0.01, 100),
    "odds_last": parameters.number("factor on an impulse's odds in the last round", 0.01, 100),
    "window_width": parameters.width("width of the window in which prediction errors are pooled"),
    "window_weight": parameters.number("how many pixels that window counts as", 0, 100),
}

# Between these values of sigma the parameters move linearly. Beyond, only the ridge grows.
_TUNED = {
    0: Constants(16, 3, 7, 31, 44, 6.0, 1.0, 1.0, 1.0, 0.5, 2.1, 1.8, 9.0),
    5: Constants(10, 3, 7, 31, 40, 8.0, 4.9, 0.52, 0.08, 0.45, 1.4, 1.8, 7.0),
    30: Constants(10, 3, 7, 31, 40, 25.0, 22.0, 0.6, 0.08, 0.8, 1.4, 1.2, 5.3),
}
# A filled pixel carries no noise, so the last ridge falls as p rises.
_LAST_RIDGE_FACTORS = {0.0: 1.5, 0.1: 1.22, 0.25: 1.0, 0.5: 0.8, 0.6: 0.65}


def defaults(sigma: float, p: float) -> Settings:
    """Interpolate the tuned values."""
    columns = zip(*_TUNED.values(), strict=True)
    values = Constants(*(np.interp(sigma, list(_TUNED), column) for column in columns))._asdict()
    growth = max(1, sigma / max(_TUNED))
    factor = np.interp(p, list(_LAST_RIDGE_FACTORS), list(_LAST_RIDGE_FACTORS.values()))
    values["ridge_first"] *= growth
    values["ridge_last"] *= growth * factor
    return {
        name: round(float(value), None if Constants.__annotations__[name] is int else 3)
        for name, value in values.items()
    }


# One sweep of group models over the image, in blocks of rows that threads share.


_LEAST_BLOCK_ROWS = 32


def reference_grid(size: int, patch: int, turn: int) -> np.ndarray:
    """Return where reference patches start along an axis: a tiling that moves with each turn."""
    shift = (2 * turn + turn // 3) % patch
    return np.unique(np.arange(shift - patch, size, patch).clip(0, size - patch))


def sweep(
    filled: np.ndarray,
    estimate: np.ndarray,
    brightness: Sequence[Brightness],
    feedback: float,
    model: GroupModel,
    turn: int,
    threads: int,
    *,
    predict: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the new estimate x of the filled image y, and the prediction m of each pixel.

    Groups are modelled on x + feedback (y - x). With a feedback of 1, x plays no part, and y is
    returned in its place. So it is for m, without `predict`. All are (page, channel, row, column),
    and `brightness` takes each page to the one at which they are modelled together.
    """
    pages, _, height, width = filled.shape
    rows, columns = (model.patch_rows, model.patch_columns)[:: 1 if turn % 2 else -1]
    model = model._replace(patch_rows=min(rows, height), patch_columns=min(columns, width))
    tops = reference_grid(height, model.patch_rows, turn)
    lefts = reference_grid(width, model.patch_columns, turn + 1)
    # Each is a sum of weighted terms and a sum of weights, or else empty.
    noise_sums, residual_sums = (
        [np.zeros_like(filled) for _ in range(2 * wanted)] for wanted in (feedback < 1, predict)
    )
    block_rows = max(2 * model.reach + model.patch_rows, _LEAST_BLOCK_ROWS)
    across = [reach_across(model.reach)] * min(model.neighbours, pages)
    reach_at_distance = np.array([model.reach, *across, *[-1] * pages])
    gains = np.array([change.gain for change in brightness], np.float32).reshape(-1, 1, 1, 1)

    def add_rows(top: int) -> None:
        references = tops[(top <= tops) & (tops < top + block_rows)]
        if not len(references):
            return
        first = max(references[0] - model.reach, 0)
        block = np.s_[:, :, first : references[-1] + model.reach + model.patch_rows]
        guide = pilot = y = _with_margins(filled[block], brightness)
        if feedback < 1:
            guide = _with_margins(estimate[block], brightness)
            pilot = guide + np.float32(feedback) * (y - guide)
        noise = np.zeros((len(noise_sums), *y.shape), np.float32)
        residuals = np.zeros((len(residual_sums), *y.shape), np.float32)
        for page, change in enumerate(brightness):
            reaches = reach_at_distance[abs(np.arange(pages) - page)]
            scaled = model._replace(ridge_variance=model.ridge_variance * change.gain**2)
            model_groups(
                guide, pilot, y, page, reaches, references - first, lefts, scaled, noise, residuals
            )
        for whole, part in zip(noise_sums + residual_sums, (*noise, *residuals), strict=True):
            whole[block] += part[..., :-ROWS_AT_ONCE, :-WIDTH]

    def filled_less_mean(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
        def divide(top: int, bottom: int) -> None:
            block = np.s_[:, :, top:bottom]
            np.subtract(filled[block], terms[block] / weights[block] / gains, out=terms[block])

        for_each_row_block(divide, height, 8 * block_rows, threads)
        return terms

    # A block's groups reach into its neighbours only, so the even ones go first and then the odd.
    for_each_row_block(lambda top, _: add_rows(top), height, 2 * block_rows, threads)
    for_each_row_block(lambda top, _: add_rows(top + block_rows), height, 2 * block_rows, threads)
    return (
        filled_less_mean(*noise_sums) if noise_sums else filled,
        filled_less_mean(*residual_sums) if residual_sums else filled,
    )


def _with_margins(pages: np.ndarray, brightness: Sequence[Brightness]) -> np.ndarray:
    *planes, rows, columns = pages.shape
    padded = np.zeros((*planes, rows + ROWS_AT_ONCE, columns + WIDTH), np.float32)
    for page, change, target in zip(pages, brightness, padded, strict=True):
        change(page, out=target[:, :rows, :columns])
    return padded


# The two stages.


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


class GroupSweep(NamedTuple):
    """What all sweeps over a stack of (page, channel, row, column) planes have in common."""

    constants: Constants
    brightness: list[Brightness]
    neighbours: int
    threads: int

    def of_channels(self, channels: slice) -> "GroupSweep":
        return self._replace(
            brightness=[change.of_channels(channels) for change in self.brightness]
        )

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
        model = GroupModel(
            side - stretch, side + stretch, reach, group_size, variance, self.neighbours
        )
        return sweep(
            filled, estimate, self.brightness, feedback, model, turn, self.threads, predict=predict
        )


def fill_impulses(
    noisy: np.ndarray, estimate: np.ndarray, sigma: float, p: float, group_sweep: GroupSweep
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the filled image y, the estimate x, and each value's probability w of being clean.

    The given `estimate` is overwritten, as a large image has no memory to spare.
    """
    p, constants = min(max(p, LEAST_P), GREATEST_P), group_sweep.constants
    filled, clean, mean = np.empty_like(noisy), np.empty_like(noisy), np.zeros_like(noisy)

    def fill(channels: slice, prediction: np.ndarray, factor: float) -> None:
        """Equation (6)."""
        detector = Detector(
            sigma, factor * p / (1 - p), constants.window_width, constants.window_weight
        )
        v, w, y = noisy[:, channels], clean[:, channels], filled[:, channels]
        for page in range(len(v)):
            w[page] = clean_probability(v[page], prediction[page], detector, group_sweep.threads)
        np.subtract(v, prediction, out=y)
        y *= w
        y += prediction

    def improve(channels: slice, turn: int, feedback: float, ridge: float, factor: float) -> None:
        y, x = filled[:, channels], estimate[:, channels]
        x[...], prediction = group_sweep.of_channels(channels)(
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


def restore_detail(noisy: np.ndarray, estimate: np.ndarray, group_sweep: GroupSweep) -> np.ndarray:
    """Return the estimate x after the same rounds, for an image that has no impulses."""
    for turn, (feedback, ridge, _) in enumerate(_schedule(group_sweep.constants)):
        estimate, _ = group_sweep(
            noisy, estimate, turn, feedback, ridge, group_sweep.constants.group_size
        )
    return estimate


def remove_gaussian_noise(
    filled: np.ndarray, estimate: np.ndarray, sigma: float, p: float, group_sweep: GroupSweep
) -> np.ndarray:
    """Filter the filled image, each time with models of the previous estimate."""
    remaining = sigma * math.sqrt(1 - min(p, GREATEST_P))  # filled pixels carry no noise
    passes = [EARLY_PASS] * (group_sweep.constants.passes - 1) + [LAST_PASS]
    for turn, (feedback, ridge, group_size) in enumerate(passes):
        estimate, _ = group_sweep(filled, estimate, turn, feedback, ridge * remaining, group_size)
    return estimate


def _schedule(constants: Constants) -> Iterator[list[float]]:
    """Yield each round's feedback, ridge and factor on the odds. Each moves geometrically."""
    first = np.array([constants.feedback_first, constants.ridge_first, constants.odds_first])
    last = np.array([constants.feedback_last, constants.ridge_last, constants.odds_last])
    for progress in np.linspace(0, 1, constants.rounds) if constants.rounds > 1 else [0.5]:
        yield (first ** (1 - progress) * last**progress).tolist()
