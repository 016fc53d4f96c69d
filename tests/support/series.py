"""Clean series of pages, and the measures that tests and benchmarks take of a filter on them."""

import numpy as np
from scipy import ndimage

import pwmf
from pwmf.filters.registry import get_method


def drifting(image, speed, pages, side):
    """The image's centre, moving by `speed` pixels a page."""
    top, left = ((size - side) // 2 for size in image.shape)
    y, x = np.mgrid[:side, :side]
    moves = speed * (np.arange(pages) - pages // 2).reshape(-1, 1, 1)
    places = [y + top + 0.6 * moves, x + left + 0.8 * moves]
    return ndimage.map_coordinates(image.astype(float), places, order=3, mode="mirror")


def with_noise(clean, sigma, p):
    rows = clean.reshape(-1, clean.shape[-1])
    return np.float32(pwmf.add_noise(rows, sigma, p, seed=0, data_range=255)).reshape(clean.shape)


def filtered(name, noisy, sigma, p, neighbours):
    """Filter (page, row, column) values. A p below 0.001 takes the rule of a blind run."""
    method, certain_sigma = get_method(name), sigma if 0 < p < 0.001 else None
    settings = method.resolve(sigma, p, {}, certain_sigma=certain_sigma)
    results = method.apply_series(noisy[:, np.newaxis], sigma, p, 1, neighbours, **settings)
    return np.array([result.planes[0] for result in results])


def page_psnrs(clean, restored):
    return 10 * np.log10(255**2 / np.mean((clean - restored) ** 2, axis=(1, 2)))


def page_gains(name, clean, sigma, p):
    """Each page's PSNR with two neighbours on each side, less its PSNR alone."""
    noisy = with_noise(clean, sigma, p)
    alone, together = (page_psnrs(clean, filtered(name, noisy, sigma, p, n)) for n in (0, 2))
    return together - alone


def spot_light(denoise, clean, sigma, p, height, width=1.5):
    """Put Gaussian spots in the middle page, and return the share of their light in each result."""
    y, x = np.indices(clean.shape[1:]) % 20.3 - 10
    spots, around = height * np.exp(-(x**2 + y**2) / (2 * width**2)), np.hypot(x, y) < 3 * width
    lit = clean.copy()
    lit[len(lit) // 2] += spots
    change = denoise(with_noise(lit, sigma, p)) - denoise(with_noise(clean, sigma, p))
    return change[:, around].sum(axis=1) / spots[around].sum()
