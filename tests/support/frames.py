"""Simulated frames on which a blind run could do harm, and measures for real ones."""

import numpy as np
from scipy import ndimage

SIDE = 192
ROWS, COLUMNS = np.indices((SIDE, SIDE))


def grain(seed=0, width=0.0):
    """Standard normal noise, smoothed by a Gaussian of this width and scaled back."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=ROWS.shape), width)
    return noise / noise.std()


def star(row, column, peak, width):
    return peak * np.exp(-((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / (2 * width**2))


def saturated_star(peak):
    return np.minimum(star(96.2, 95.7, peak, 1.0) + star(96.2, 95.7, peak / 1000, 3), 4095 - 350)


def narrow_stars(width, seed=0):
    """Return 121 stars, each as an image."""
    random = np.random.default_rng(seed)
    places = 16 + 16 * np.array(list(np.ndindex(11, 11))) + random.uniform(-0.5, 0.5, (121, 2))
    return [star(*at, 10 ** random.uniform(1.7, 3.4), width) for at in places]


def discs(seed=0, count=14, radius=9):
    """Smooth discs of height 1."""
    places = np.random.default_rng(seed).uniform(10, SIDE - 10, (count, 2))
    inside = np.any([np.hypot(ROWS - y, COLUMNS - x) < radius for y, x in places], axis=0)
    return ndimage.gaussian_filter(inside * 1.0, 1.5)


def smooth_scene():
    return 500 + 60 * np.sin(ROWS / 14) * np.cos(COLUMNS / 19) + 60 * discs()


def counts_with_cells(ground, cells, seed=0):
    """Return the mean counts, and one exposure."""
    light = ground + cells * discs(seed, count=8, radius=6)
    return light, np.random.default_rng(seed).poisson(light).astype(np.uint16)


def spots_gone(before, after, height):
    """Of the groups of values `height` above the ground, the share with four fifths of it gone."""
    ground = ndimage.median_filter(before, 7)
    labels, count = ndimage.label(before - ground > height, np.ones((3, 3)))
    was, left = (
        ndimage.maximum(image - ground, labels, range(1, count + 1)) for image in (before, after)
    )
    return float(np.mean(np.array(left) < np.array(was) / 5))


def star_field(before, after, height=20):
    """Return the share of its light that each star keeps, and of its height each hot pixel.

    Both are peaks of `height` above the sky. Around a star, the four neighbours have 0.4 of that
    or more, and around a hot pixel less than 0.15. A star's light is that of 5x5 pixels.
    """
    sky = np.median(before)
    ground = ndimage.median_filter(before, 9)
    above, cross = before - ground, np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / 4
    peaks = (before == ndimage.maximum_filter(before, 5)) & (above > height)
    share = ndimage.convolve(above, cross) / np.maximum(above, 1)
    stars, hot = peaks & (share >= 0.4), peaks & (share < 0.15)
    stars &= ~ndimage.maximum_filter((above > height) & (share < 0.15), 5)
    was, kept = (ndimage.uniform_filter(image - sky, 5)[stars] for image in (before, after))
    return kept / was, (after - ground)[hot] / above[hot]


def faint_spots_kept(denoise, height):
    """The share of their light that spots of width 1.5 keep, so many sigma above 100 counts."""
    random = np.random.default_rng(0)
    places = 12 + 24 * np.array(list(np.ndindex(8, 8))) + random.random((64, 2))
    spots = sum(star(*at, 10 * height, 1.5) for at in places)
    within = spots > 10 * height * np.exp(-2)  # two widths
    return (denoise(random.poisson(100 + spots)) - 100)[within].sum() / spots[within].sum()
