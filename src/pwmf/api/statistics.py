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
    """Return each pixel's ROAD (rank-ordered absolute differences), which is large at an impulse.

    Parameters
    ----------
    image
        A grey image. It is mirrored at its borders.
    window
        The side of the square of neighbours around each pixel.
    m
        ROAD is the sum of the `m` smallest absolute differences between a pixel and its neighbours.

    Returns
    -------
    numpy.ndarray
        A float64 array of the image's shape, in the image's units.

    Examples
    --------
    >>> pwmf.road([[0, 0, 0], [0, 50, 0], [0, 0, 0]])[1].tolist()
    [0.0, 200.0, 0.0]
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
    """Return the degree of similarity (DS) of an image: how much its patches repeat, from 0 to 1.

    DS is the share of the patches in a search window that are similar to the one at its centre,
    averaged over the image. This is the paper's Definition 3.

    Parameters
    ----------
    noisy
        A grey image with Gaussian noise.
    sigma
        The standard deviation of that noise, in the image's units.
    patch_size, search_size
        The sides of a patch and of the search window, which are odd numbers.
    alpha
        Two patches are similar if a chi-square test at this level cannot tell them apart.
    threads
        The number of threads. By default, all that the process was given are used.

    Examples
    --------
    All patches of an even field are alike, so only the share `alpha` fail the test:

    >>> noisy = np.random.default_rng(0).normal(100, 10, (256, 256))
    >>> round(pwmf.degree_of_similarity(noisy, 10, patch_size=7, search_size=9), 1)
    0.9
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
