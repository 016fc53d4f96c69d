"""The weighted mean over similar patches that PWMF, NLMixF, MNF and NL-means share."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pwmf.core.threads import for_each_row_block
from pwmf.filters.patch_means.fast import PageWindow, filter_rows
from pwmf.filters.patch_means.series import give_back_transients, page_windows, plan_search
from pwmf.filters.patch_means.weights import FLOOR, PatchSettings
from pwmf.filters.road import road_shape
from pwmf.filters.series import ScenePage
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, second_level_cache_bytes

_NARROW_TILE_BYTES = 700_000


def patch_means(planes: np.ndarray, threads: int, **settings: Any) -> np.ndarray:
    """Filter one page of float32 (channel, row, column) planes."""
    return next(scene_means([ScenePage(planes)], 0, 0, threads, 0, **settings))


def scene_means(
    scene: Iterable[ScenePage],
    sigma: float,
    p: float,
    threads: int,
    neighbours: int,
    **settings: Any,
) -> Iterator[np.ndarray]:
    """Apply equations (16)-(19) to each page, with j in the `neighbours` on each side as well.

    The settings are those of `PatchSettings`. Channels share the patch norm, and each has its own
    w_I.
    """
    given = PatchSettings.of(**settings)
    weights, shape = given.weights, road_shape(given.road_window, given.road_m)
    rings = tuple(
        np.where(weights.log_rings > FLOOR, np.exp2(weights.log_rings), 0).astype(np.float32)
    )
    search = partial(
        plan_search,
        sigma=sigma,
        p=p,
        radius=given.search_size // 2,
        sigma_s=given.sigma_s,
        sigma_m=given.sigma_m,
    )

    def filtered(window: PageWindow) -> np.ndarray:
        result = np.empty_like(window.pages[0])
        rows, columns = _tile_shape(result, threads)

        def work(top: int, bottom: int) -> None:
            filter_rows(window, result, top, bottom, columns, weights, rings, shape)

        for_each_row_block(work, result.shape[1], rows, threads)
        if len(window.pages) == 1:
            return result
        return give_back_transients(window.pages[window.current], result, sigma, p, threads)

    return map(filtered, page_windows(scene, neighbours, search))


def _tile_shape(planes: np.ndarray, threads: int) -> tuple[int, int]:
    """Large tiles spend less on their halos. Narrow ones pay only if the cache then holds them.

    A pixel's sums are the same wherever it lies in a tile, so the shape changes no bit.
    """
    channels, height, _ = planes.shape
    rows = 2 * TILE_ROWS if height >= 4 * TILE_ROWS * threads else TILE_ROWS
    fits = second_level_cache_bytes() >= channels * _NARROW_TILE_BYTES
    return rows, TILE_COLUMNS // 2 if fits else TILE_COLUMNS
