"""Why a filter gave one pixel its value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.api.frame import Frame
from pwmf.api.options import Options
from pwmf.api.running import plain_scale
from pwmf.core.checks import check_integer
from pwmf.core.errors import InputError
from pwmf.core.planes import Scale, to_grey_values
from pwmf.core.scale import PEAK
from pwmf.filters.patch_means.exact import log_factors, reach_of, square_around
from pwmf.filters.patch_means.weights import PatchSettings
from pwmf.filters.registry import methods_that

_ALONE_NOTE = (
    "This explains the filter alone. On this image `denoise` also fills in outliers first and "
    "restores detail afterwards, so its result differs."
)


@dataclass(frozen=True)
class Explanation:
    """The weighted mean that gives one pixel its value.

    The first five arrays cover the search window, with the pixel at their centre. For a colour
    image, every array has the channels as a last axis.

    Attributes
    ----------
    spatial, impulse, similarity
        The paper's three weights, each from 0 to 1: w_S is large near the centre, w_I where a
        pixel does not look like an impulse, and w_M where its patch is like that of the centre.
    weights
        Their product, divided by its sum. In each channel the weights add up to 1.
    values
        The noisy values that are averaged, mirrored at the image's border.
    patch
        The noisy values of the pixel's own patch.
    surroundings
        All the noisy values that have any influence on the result.
    sigma, p, parameters
        The noise levels, as given or as estimated, and the value of each of the method's
        parameters, all in the image's own units.
    notes
        A sentence if `denoise` does more with these arguments than this one mean.
    """

    spatial: np.ndarray
    impulse: np.ndarray
    similarity: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    patch: np.ndarray
    surroundings: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]
    notes: tuple[str, ...] = ()

    @property
    def result(self) -> np.ndarray:
        """The weighted sum of the values: one number, or one for each channel."""
        return (self.weights * self.values).sum(axis=(0, 1))


def explain(
    noisy: ArrayLike,
    at: tuple[int, int],
    sigma: float | None = None,
    p: float | None = None,
    *,
    method: str = "pwmf",
    data_range: float | None = None,
    channel_axis: int | None = None,
    **parameters: Any,
) -> Explanation:
    """Show why PWMF, or one of its relatives, gives a pixel its value.

    Parameters
    ----------
    noisy
        A grey image, or a colour one if `channel_axis` is given.
    at
        The pixel's row and column, counted from 0.
    sigma, p
        The noise levels. None estimates one. A blind `denoise` has further steps around the
        filter, which are not explained.
    method
        One of "pwmf", "nlm", "nlmixf" and "mnf".
    data_range, channel_axis, **parameters
        These have the same meaning as in `denoise`.

    Returns
    -------
    Explanation
        The weights over the pixel's search window, and the values that they average.

    Examples
    --------
    >>> noisy = pwmf.add_noise(data.camera(), sigma=10, p=0.2, seed=0)
    >>> why = pwmf.explain(noisy, at=(200, 300), sigma=10, p=0.2)
    >>> why.weights.shape
    (7, 7)
    >>> restored = pwmf.denoise(noisy, sigma=10, p=0.2)
    >>> bool(np.isclose((why.weights * why.values).sum(), restored[200, 300]))
    True
    """
    options = Options.of(sigma, p, parameters, method=method, data_range=data_range, threads=None)
    chosen = options.method
    if not chosen.as_patch_means:
        able = methods_that(lambda other: other.as_patch_means)
        raise InputError(f"{method} is not one weighted mean over patches; these are: {able}")
    frame = Frame.of(noisy, channel_axis, None, None, options.threads)
    at = _checked_place(at, frame)
    sigma, p, scale, is_whole_run = _noise_and_scale(noisy, frame, options)
    overrides = chosen.rescale(options.overrides, 1 / scale.unit)
    settings = chosen.resolve(sigma / scale.unit, p, overrides, colour=len(frame.planes) > 1)
    given = PatchSettings.of(**chosen.as_patch_means(**settings))

    square = square_around(frame.planes, at, 2 * reach_of(given) + 1)
    spatial, impulse, similarity = log_factors(
        to_grey_values(square, scale, frame.extent, 1), given
    )
    impulse = frame.channels.spread(impulse, 0)
    product = spatial + impulse + similarity
    weights = np.exp2(product - product.max(axis=(1, 2), keepdims=True))
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    surroundings = frame.channels.spread(square, frame.blank_values).astype(np.float64)
    centre = (reach_of(given),) * 2
    arrays = {
        "spatial": np.exp2(np.broadcast_to(spatial, weights.shape)),
        "impulse": np.exp2(impulse),
        "similarity": np.exp2(np.broadcast_to(similarity, weights.shape)),
        "weights": weights,
        "values": square_around(surroundings, centre, given.search_size),
        "patch": square_around(surroundings, centre, given.patch_size),
        "surroundings": surroundings,
    }
    return Explanation(
        **{
            name: planes[0] if channel_axis is None else np.moveaxis(planes, 0, -1)
            for name, planes in arrays.items()
        },
        sigma=sigma,
        p=p,
        parameters=chosen.rescale(settings, scale.unit),
        notes=() if is_whole_run else (_ALONE_NOTE,),
    )


def _checked_place(at: Any, frame: Frame) -> tuple[int, int]:
    try:
        row, column = at
    except (TypeError, ValueError):
        raise InputError(f"at must be a row and a column, as in (40, 100), not {at!r}") from None
    rows, columns = frame.planes.shape[1:]
    row, column = (
        check_integer("the row", row, 0, rows - 1),
        check_integer("the column", column, 0, columns - 1),
    )
    if frame.mask is not None and frame.mask[:, row, column].all():
        raise InputError(f"the pixel at {row},{column} is not data, so no filter changes it")
    return row, column


def _noise_and_scale(
    noisy: ArrayLike, frame: Frame, options: Options
) -> tuple[float, float, Scale, bool]:
    """Also return whether `denoise` would run the method alone."""
    sigma, p, data_range = options.sigma, options.p, options.data_range
    if sigma is not None and p is not None and (scale := plain_scale(frame, sigma, p, data_range)):
        return sigma, p, scale, True
    from pwmf.api.estimation import estimate_noise  # slow to import

    p = 0.0 if options.method.noise == "gaussian" else p
    found = estimate_noise(noisy, sigma=sigma, p=p, channel_axis=frame.channel_axis)
    scale = plain_scale(frame, *found, data_range) or Scale(found.black, found.data_range / PEAK)
    return *found, scale, False
