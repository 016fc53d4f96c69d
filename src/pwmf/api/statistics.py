"""The paper's two statistics of a noisy image: ROAD and the degree of similarity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array, check_number, check_sigma, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.planes import Scale, channels_first, extent_of, to_levels
from pwmf.core.threads import resolve_threads
from pwmf.filters.parameters import PATCH_SIZE, ROAD_WINDOW, SEARCH_SIZE
from pwmf.filters.road import check_road_m, road_map
from pwmf.filters.similar_patches import count_similar_patches


def road(image: ArrayLike, window: int = 3, m: int = 4) -> np.ndarray:
    """Return each pixel's rank-ordered absolute differences, in the grey image's own units.

    That is the sum of the `m` smallest absolute differences between the pixel and the others in
    its `window` x `window` neighbourhood. The image is mirrored at its borders.
    """
    plane = channels_first(check_array(image), None)[0]
    finite_extent(plane)
    window = ROAD_WINDOW.check("window", window)
    m = check_road_m("m", m, window)
    return road_map(np.ascontiguousarray(plane, np.float64), window, m, resolve_threads(None))


def similarity_threshold(sigma: float, patch_size: int, alpha: float = 0.1) -> float:
    """Return T_alpha, which two noisy copies of a patch exceed with probability `alpha`."""
    from scipy.special import chdtri  # slow to import

    if check_number("alpha", alpha, 0, 1) in (0, 1):
        raise InputError(f"alpha must lie strictly between 0 and 1, not {alpha}")
    return check_sigma(sigma) * math.sqrt(2 * chdtri(patch_size**2, alpha))


def degree_of_similarity(
    noisy: ArrayLike,
    sigma: float,
    *,
    patch_size: int,
    search_size: int,
    alpha: float = 0.1,
    threads: int | None = None,
) -> float:
    """Return the share of patches in a search window that are similar to the one at its centre.

    This is the paper's Definition 3, averaged over a grey image with Gaussian noise of standard
    deviation `sigma`, in the image's units. Two patches are similar when a chi-square test at
    risk `alpha` cannot tell them apart.
    """
    patch_size = PATCH_SIZE.check("patch_size", patch_size)
    search_size = SEARCH_SIZE.check("search_size", search_size)
    threshold = similarity_threshold(sigma, patch_size, alpha)
    threads = resolve_threads(threads)
    # Only differences over sigma matter, so any scale will do; this one keeps float32 in range.
    unit = 2.0 ** round(math.log2(sigma)) if sigma else 1.0
    planes = channels_first(check_array(noisy), None)
    plane = to_levels(planes, Scale(0, unit), extent_of(planes, threads), threads)[0]
    count = count_similar_patches(plane, threshold / unit, patch_size, search_size, threads)
    return count / (plane.size * search_size**2)
