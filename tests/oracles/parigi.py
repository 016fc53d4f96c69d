"""PARIGI's seven steps, literally and in float64, for an image of whole grey levels."""

import numpy as np
from scipy.stats import binom

from oracles.paper import road, window


def impulse_share(image, road_threshold):
    return max(np.mean(road(image)[1:-1, 1:-1] > road_threshold), 1e-6)


def histograms(image, p, patch_size, search_size):
    """Steps 2-5. Patches beyond the border vote too, so every pixel has the same count."""
    n = int(np.interp(p, np.arange(1, 9) / 10, [7, 9, 12, 16, 22, 35, 60, 90]))
    patch, radius = window(patch_size), patch_size // 2
    search = sorted(window(search_size), key=lambda j: j[0] ** 2 + j[1] ** 2)
    b = binom.sf(np.arange(len(patch)), len(patch), (1 - p) ** 2)
    height, width = np.add(image.shape, 2 * radius)
    margin = patch_size + search_size
    wide = np.pad(np.asarray(image, np.float64), radius + margin, mode="symmetric")

    def at(dy, dx):
        return wide[margin + dy :, margin + dx :][:height, :width]

    distances = []
    for dy, dx in search:
        e = np.sort([(at(ky, kx) - at(ky + dy, kx + dx)) ** 2 for ky, kx in patch], axis=0)
        distances.append(np.tensordot(b, e, 1))
    h = np.zeros((*wide.shape, 256))
    y, x = np.indices((height, width)) + margin
    for kept in np.argsort(distances, axis=0, kind="stable")[:n]:
        dy, dx = np.moveaxis(np.array(search)[kept], -1, 0)
        for ky, kx in patch:
            h[y + ky, x + kx, wide[y + ky + dy, x + kx + dx].astype(int)] += 1
    inside = slice(radius + margin, -radius - margin)
    return h[inside, inside]


def likelihoods(h, p):
    """Step 6's objective, at [row, column, s - 1, mu]."""
    gap = np.subtract.outer(np.arange(256), np.arange(256))
    sums = []
    for s in range(1, 26):
        mass = np.exp(-(np.arange(-3 * s, 3 * s + 1) ** 2) / (2 * s**2)).sum()
        g = np.where(abs(gap) <= 3 * s, np.exp(-(gap**2) / (2 * s**2)) / mass, 0)
        sums.append(h @ np.log(1 + 256 * (1 - p) * g / p))
    return np.stack(sums, axis=2)


def parigi(image, *, patch_size, search_size, rounds, road_threshold, keep_inliers):
    for _ in range(rounds):
        p = impulse_share(image, road_threshold)
        sums = likelihoods(histograms(image, p, patch_size, search_size), p)
        s, mu = np.divmod(sums.reshape(*image.shape, -1).argmax(axis=-1), 256)
        image = np.where(keep_inliers & (abs(mu - image) <= s + 1), image, mu)
    return image
