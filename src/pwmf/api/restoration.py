"""The result of a run, and an account of what the run did to the image."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pwmf.api.frame import Frame
from pwmf.core.noise_model import NoiseModel
from pwmf.core.planes import block_rows
from pwmf.core.threads import for_each_row_block

# What a run did to an image, measured by comparing the result with the input.


REPLACED_DEVIATIONS = 5
# Where no grain was found, a value counts as replaced once it moves by a twentieth of the range.
_DEVIATION_WITHOUT_GRAIN = 0.01

_MOST_LIGHT_SHARE = 0.1
_MOST_MEAN_SHIFT = 0.02
_LEAST_SHIFT_DEVIATIONS = 0.25
_LEAST_REMOVED_GRAIN, _MOST_REMOVED_GRAIN = 0.3, 1.25
_MOST_CORRELATION = 0.25
# In fewer values, chance alone can pass the limits on what was removed.
_LEAST_VALUES = 1024


class Account(NamedTuple):
    """What a run changed. Masked values and known defects are left out of every figure.

    A channel that repeats another is counted once, and a blank one not at all.

    Attributes
    ----------
    values, replaced
        How many values the image has, and how many of them were replaced. A value is replaced if it
        was filled in as an outlier, or moved by more than five standard deviations of the noise.
    light_share
        The share of the input's light that the replaced values held. Light is counted upwards from
        the `bias` of the noise model.
    mean_before, mean_after
        The mean of the input and that of the result.
    drift
        How far the mean moved, apart from the light that was taken from the replaced values.
    removed_grain
        The standard deviation of what was taken from the other values, divided by that of the
        noise. It is a little below 1 if only noise was removed, and NaN if sigma is 0.
    removed_correlation
        How alike that change is at neighbouring pixels. It is near 0 for white noise, and positive
        if parts of the signal were removed, or if the noise is not white.
    """

    values: int
    replaced: int
    light_share: float
    mean_before: float
    mean_after: float
    drift: float
    removed_grain: float
    removed_correlation: float


def take_account(
    before: np.ndarray,
    after: np.ndarray,
    outliers: np.ndarray | None,
    missing: np.ndarray | None,
    noise: NoiseModel,
    data_range: float,
    threads: int,
) -> tuple[Account, np.ndarray]:
    """Compare planes, and return their account and the map of the replaced values."""
    replaced = np.empty(before.shape, bool)
    gain, read_noise = noise.gain / data_range, noise.read_noise / data_range
    has_grain = bool(gain or read_noise)

    def sums(top: int, bottom: int) -> list[Any]:
        block = np.s_[:, top:bottom]
        old, new = (
            (planes[block].astype(float) - noise.bias) / data_range for planes in (before, after)
        )
        known = np.ones(old.shape, bool) if missing is None else ~missing[block]
        if missing is not None:
            old[~known] = new[~known] = 0
        # With no light there may be no variance, and yet one photon is no outlier.
        deviation = np.hypot(read_noise, math.sqrt(gain) * np.sqrt(np.maximum(new, gain)))
        change = (old - new) / (deviation if has_grain else _DEVIATION_WITHOUT_GRAIN)
        marks = np.abs(change) > REPLACED_DEVIATIONS
        replaced[block] = marks = marks if outliers is None else (marks | outliers[block]) & known
        change[marks], light = 0, np.maximum(old, 0)
        return [
            *(np.count_nonzero(known), np.count_nonzero(marks), light[marks].sum(), light.sum()),
            *(
                old.sum(),
                new.sum(),
                np.sum(new - old, where=~marks | (new > old)),
                np.square(change).sum(),
            ),
            (change[:, :, 1:] * change[:, :, :-1]).sum(),
            (change[:, 1:] * change[:, :-1]).sum(),
        ]

    blocks = for_each_row_block(sums, before.shape[1], block_rows(before), threads)
    values, count, held, light, old, new, drift, energy, *products = np.sum(blocks, axis=0).tolist()
    account = Account(
        round(values),
        round(count),
        _ratio(held, light, 0.0),
        noise.bias + data_range * _ratio(old, values, math.nan),
        noise.bias + data_range * _ratio(new, values, math.nan),
        data_range * _ratio(drift, values, math.nan),
        _ratio(energy, values - count, math.nan) ** 0.5 if has_grain else math.nan,
        _ratio(max(products), energy, math.nan) if has_grain else math.nan,
    )
    return account, replaced


def whole_account(accounts: Sequence[Account]) -> Account:
    """Add up the pages' counts, and average the rest over the pages that have it, by their size."""
    values, replaced, *figures = np.array(accounts, float).T
    means = []
    for column in figures:
        known = ~np.isnan(column)
        means.append(
            _ratio(float(column[known] @ values[known]), float(values[known].sum()), math.nan)
        )
    return Account(round(values.sum()), round(replaced.sum()), *means)


def light_warnings(account: Account, noise: NoiseModel, sigma: float) -> Iterator[str]:
    """Say what is suspect about the light. No sentence has a figure, so pages can share them."""
    if account.replaced and light_removed(account, noise.bias) > _MOST_LIGHT_SHARE:
        yield (
            f"over {_MOST_LIGHT_SHARE:.0%} of the light was removed; look at the map of replaced"
            " values, and if they are real, give p as 0, which removes no outliers"
        )
    if _mean_has_moved(account, noise, sigma):
        yield f"the mean moved by over {_MOST_MEAN_SHIFT:.0%} of the light, outliers aside"


def grain_warnings(account: Account, noise: NoiseModel, *, expects_impulses: bool) -> Iterator[str]:
    """Say what is suspect about the grain that was removed. Impulses pass for strong grain."""
    if account.values - account.replaced < _LEAST_VALUES:
        return
    # Below one count a pixel, the change is measured in counts, and most values have none to lose.
    has_counts = account.mean_before - noise.bias >= noise.gain
    if account.removed_grain < _LEAST_REMOVED_GRAIN and (has_counts or not noise.gain):
        yield "far less was removed than the noise amounts to, so most of the grain is still there"
    if account.removed_grain > _MOST_REMOVED_GRAIN and not expects_impulses:
        yield "more was removed than the noise amounts to, so detail may be lost"
    if account.removed_correlation > _MOST_CORRELATION + noise.spectrum.correlation:
        yield "what was removed is more alike in neighbouring pixels than the noise that was found"


def light_removed(account: Account, bias: float) -> float:
    """Return the share of the input's light above `bias` that the result lacks."""
    light = max(account.mean_before - bias, 0)
    return _ratio(account.mean_before - account.mean_after, light, 0.0)


def _mean_has_moved(account: Account, noise: NoiseModel, sigma: float) -> bool:
    """In an even field, the light above the darkest value is next to nothing, and is no measure."""
    light = abs(account.mean_before - noise.bias)
    negligible = min(_MOST_MEAN_SHIFT * abs(account.mean_before), _LEAST_SHIFT_DEVIATIONS * sigma)
    return abs(account.drift) > max(_MOST_MEAN_SHIFT * light, negligible)


def _ratio(part: float, whole: float, otherwise: float) -> float:
    return part / whole if whole else otherwise


# The result of a run.


@dataclass(frozen=True)
class Restoration:
    """A restored image and what went into it, all in the image's own units.

    Attributes
    ----------
    image
        What `denoise` returns.
    sigma, p
        The noise levels, as given or as estimated. Sigma is that at the image's mean brightness.
    parameters
        The value of each of the method's parameters.
    impulse_probability
        For each value, the probability that it was an impulse, if the method estimates that.
    outliers
        True for each value that was replaced before filtering, as a hot pixel, track or the like.
        Impulses within the signal's own range, such as the paper's, are mostly left to the filter
        and not marked. It is None if the noise levels were given and no outliers were looked for.
    noise_model
        A `NoiseModel`, which says how the Gaussian noise grows with the brightness.
    black, data_range
        The value that was taken for black, and the distance from there to white.
    notes
        Sentences on anything unusual in how the image was treated, and warnings from the account.
    replaced
        True for each value that is one of `outliers`, or that the filter moved by more than five
        standard deviations of the noise. Every method has this map.
    account
        An `Account`, which says how many values were replaced and how much light they held.
    """

    image: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]
    impulse_probability: np.ndarray | None
    outliers: np.ndarray | None = None
    noise_model: NoiseModel = NoiseModel(0.0, 0.0, 0.0)  # noqa: RUF009
    black: float = 0.0
    data_range: float = 255.0
    notes: tuple[str, ...] = ()
    replaced: np.ndarray | None = None
    account: Account | None = None


class FrameResult(NamedTuple):
    """A run whose account has not been taken, as that costs time."""

    restoration: Restoration
    frame: Frame
    expects_impulses: bool
    """Whether the impulses are dense or their share was given, so that their loss is no news."""
