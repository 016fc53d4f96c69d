"""PARIGI (Delon and Desolneux 2013), as in its 2016 IPOL version.

Each pixel takes the most likely grey level, given the votes of the patches that are nearest to
those around it. The steps are numbered as in docs/methods.md.
"""

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.filters import parameters
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.parigi.likelihood import LEVELS, fit_tile, likelihood_tables
from pwmf.filters.parigi.matching import PATCHES_AT_ONCE, match_tile, rank_weights, search_offsets
from pwmf.filters.road import road_map
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS

# The likelihood divides by p, and is flat at p = 1.
_P_MARGIN = 1e-6
_MATCHES_AT_P = {0.1: 7, 0.2: 9, 0.3: 12, 0.4: 16, 0.5: 22, 0.6: 35, 0.7: 60, 0.8: 90}


def rule(sigma: float, p: float) -> Settings:
    """PARIGI estimates p itself, and asks of sigma only whether it is 0."""
    return {
        "patch_size": 7,
        "search_size": 11,
        "rounds": 2,
        "road_threshold": 70.0,
        "keep_inliers": sigma == 0,
    }


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    patch_size: int,
    search_size: int,
    rounds: int,
    road_threshold: float,
    keep_inliers: bool,
) -> Filtered:
    """Filter each channel by itself, deciding everything on the levels of an 8-bit file."""
    result = np.clip(planes, 0, LEVELS - 1)
    for plane in result:
        for _ in range(rounds):
            levels = np.rint(plane)
            share = impulse_share(levels, road_threshold, threads)
            mean, spread = most_likely(levels, share, patch_size, search_size, threads)
            np.copyto(plane, mean, where=abs(mean - levels) > spread if keep_inliers else True)
    return Filtered(result)


def impulse_share(levels: np.ndarray, road_threshold: float, threads: int) -> float:
    """Step 1: the share of interior pixels with a large ROAD."""
    road = road_map(levels, 3, 4, threads)[1:-1, 1:-1]
    share = np.count_nonzero(road > road_threshold) / max(road.size, 1)
    return float(np.clip(share, _P_MARGIN, 1 - _P_MARGIN))


def match_count(p: float) -> int:
    """Step 2: the number n of patches that each patch keeps."""
    return int(np.interp(p, list(_MATCHES_AT_P), list(_MATCHES_AT_P.values())))


def most_likely(
    levels: np.ndarray, p: float, patch_size: int, search_size: int, threads: int
) -> np.ndarray:
    """Steps 3-6: return the planes of mu and of s, for a float32 plane of whole grey levels."""
    height, width = levels.shape
    # The patches that hold a pixel, the patches that they match, and the pixels of those.
    halo = 2 * (patch_size // 2) + search_size // 2
    margins = (halo, halo), (halo, halo + PATCHES_AT_ONCE)
    padded = np.pad(levels.astype(np.uint8), margins, mode="symmetric")
    offsets = search_offsets(search_size) @ np.array([padded.shape[1], 1])
    weights, matches = rank_weights(patch_size, p), min(match_count(p), len(offsets))
    tables, fitted = likelihood_tables(p), np.empty((2, height, width), np.uint8)

    def fit_band(top: int, bottom: int) -> None:
        for left in range(0, width, TILE_COLUMNS):
            origin = (top + halo) * padded.shape[1] + left + halo
            columns = min(TILE_COLUMNS, width - left)
            nearest = match_tile(padded, origin, bottom - top, columns, weights, offsets, matches)
            fit_tile(fitted, top, left, padded, origin, nearest, patch_size, offsets, *tables)

    for_each_band(fit_band, height, TILE_ROWS, threads)
    return fitted


METHOD = Method(
    name="parigi",
    label="PARIGI",
    summary="The most likely grey level among robustly matched patches; good on textures, slow.",
    parameters={
        "patch_size": parameters.odd_size("side of a patch", 3, 11),
        "search_size": parameters.odd_size("side of the search window", 3, 31),
        "rounds": parameters.count("number of rounds", 1, 100),
        "road_threshold": parameters.number(
            "the ROAD above which a pixel counts towards p", 0, in_grey_levels=True
        ),
        "keep_inliers": parameters.flag("whether a pixel close to its estimate stays as it is"),
    },
    rule=rule,
    apply=apply,
    seconds_per_megapixel=6.0,
)
