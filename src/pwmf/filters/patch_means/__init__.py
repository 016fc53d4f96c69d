"""The weighted mean over similar patches that PWMF, NLMixF, MNF and NL-means share."""

import math

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.filters.gaussian import decay_rate
from pwmf.filters.patch_means.fast import filter_band
from pwmf.filters.patch_means.weights import FLOOR, Weights
from pwmf.filters.road import road_shape
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, second_level_cache_bytes

_NARROW_TILE_BYTES = 700_000


def patch_means(
    planes: np.ndarray,
    threads: int,
    *,
    patch_size: int,
    search_size: int,
    sigma_m: float,
    sigma_s: float = math.inf,
    sigma_sm: float = math.inf,
    sigma_i: float = math.inf,
    sigma_j: float | None = None,
    road_window: int = 3,
    road_m: int = 4,
    centre: bool = False,
) -> np.ndarray:
    """Apply equations (16)-(19) to float32 (channel, row, column) planes.

    With `sigma_j`, the pair factor F is J_I and not w_I w_I. With `centre`, the patch norm
    includes the centre pixel. Channels share the patch norm, and each has its own w_I.
    """
    if patch_size == 1 and not centre:  # nothing is left to compare, so all patches are alike
        centre, sigma_m = True, math.inf
    # Only the rings' ratios matter, so the innermost one in use has weight 1.
    innermost = 0 if centre else 1
    log_rings = np.full(max(2, patch_size // 2 + 1), -np.inf)
    radii = np.arange(innermost, patch_size // 2 + 1)
    log_rings[radii] = -decay_rate(sigma_sm) * (radii**2 - innermost)
    rings = tuple(np.where(log_rings > FLOOR, np.exp2(log_rings), 0).astype(np.float32))
    weights = Weights(
        log_rings=log_rings,
        search_radius=search_size // 2,
        spatial_rate=decay_rate(sigma_s),
        impulse_rate=decay_rate(sigma_i),
        match_rate=decay_rate(sigma_m),
        joint=sigma_j is not None,
        joint_rate=0.0 if sigma_j is None else decay_rate(2 * sigma_j),
    )
    result, shape = np.empty_like(planes), road_shape(road_window, road_m)
    rows, columns = _tile_shape(planes, threads)

    def work(top: int, bottom: int) -> None:
        filter_band(planes, result, top, bottom, columns, weights, rings, shape)

    for_each_band(work, planes.shape[1], rows, threads)
    return result


def _tile_shape(planes: np.ndarray, threads: int) -> tuple[int, int]:
    """Large tiles spend less on their halos. Narrow ones pay only if the cache then holds them.

    A pixel's sums are the same wherever it lies in a tile, so the shape changes no bit.
    """
    channels, height, _ = planes.shape
    rows = 2 * TILE_ROWS if height >= 4 * TILE_ROWS * threads else TILE_ROWS
    fits = second_level_cache_bytes() >= channels * _NARROW_TILE_BYTES
    return rows, TILE_COLUMNS // 2 if fits else TILE_COLUMNS
