"""PWMF in a series, as docs/series-method.md gives it: literal, slow and in float64."""

import numpy as np
from scipy import ndimage, stats

from oracles.paper import log_gaussian, mirrored, road, sup, weighted_mean, window


def means(pages, gains, offsets, t, neighbours, sigma, p, settings):
    """Equations (18) and (S1) for page t of (page, channel, row, column) values.

    Page s is gains[s] x scene + offsets[s], and noise.
    """
    sigma_m, sigma_i, radius = (
        settings["sigma_m"],
        settings["sigma_i"],
        settings["search_size"] // 2,
    )
    margin = settings["patch_size"] + settings["search_size"]

    def channels(s):
        matched = (pages[s] - offsets[s]) / gains[s] * gains[t] + offsets[t]
        ranks = (road(plane, settings["road_window"], settings["road_m"]) for plane in pages[s])
        return [
            (mirrored(v, margin), mirrored(r, margin)) for v, r in zip(matched, ranks, strict=True)
        ]

    def norm(here, there, dy, dx):
        log_factors, squares = [], []
        for (v, r), (u, q) in zip(here, there, strict=True):
            for k in window(settings["patch_size"]):
                moved = (k[0] + dy, k[1] + dx)
                if "sigma_j" in settings:
                    pair = log_gaussian((r(*k) + q(*moved)) / 2, settings["sigma_j"])
                else:
                    pair = log_gaussian(r(*k), sigma_i) + log_gaussian(q(*moved), sigma_i)
                if k != (0, 0):
                    log_factors.append(log_gaussian(sup(*k), settings["sigma_sm"]) + pair)
                    squares.append((v(*k) - u(*moved)) ** 2)
        return weighted_mean(log_factors, squares)

    here, reach = channels(t), max(radius // 2, min(radius, 3))
    log_weights, values = [], []
    for s in range(max(t - neighbours, 0), min(t + neighbours + 1, len(pages))):
        there, apart = channels(s), abs(s - t)
        near = reach - reach // 3 if apart == 1 else reach
        for dy, dx in window(settings["search_size"]):
            if s == t:
                shared = log_gaussian(sup(dy, dx), settings["sigma_s"])
                shared -= norm(here, there, dy, dx) / (2 * sigma_m**2)
            elif dy**2 + dx**2 <= near * (near + 1):
                brighter = norm(here, there, dy, dx) * (max(gains[s], gains[t]) / gains[t]) ** 2
                excess = np.maximum(brighter - (1.6 + 2.5 * p) * sigma**2, 0)
                shared = np.log(2) * np.interp(sigma, (0, 10, 20), (3, 1.8, 0.7))
                shared += log_gaussian(sup(dy, dx), reach / 2 * np.sqrt(apart))
                shared -= excess / (2 * (np.interp(p, (0, 0.2), (0.5, 0.6)) * sigma_m) ** 2)
            else:
                continue
            log_weights.append([shared + log_gaussian(q(dy, dx), sigma_i) for _, q in there])
            values.append([u(dy, dx) for u, _ in there])
    return weighted_mean(log_weights, values)


def with_transients(v, x, sigma, p):
    """Equations (S2) and (S3), on one plane."""
    kernel = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256

    def blur(plane):
        return ndimage.convolve(plane, kernel, mode="reflect")

    r, loss, variance = v - x, 0.0, sigma**2 + (1.5 + 12 * p) ** 2
    p = max(p, 0.001)
    for step in range(3):
        doubt = 0.4 * loss if step else 30
        scale = np.sqrt(variance + (0.6 * (x - blur(x))) ** 2 + doubt**2)
        clean = (1 - p) * stats.norm.pdf(r - loss, scale=scale)
        w = clean / (clean + p / 255)
        loss = loss + blur(w * (r - loss)) / (blur(w) + 0.05)
    noise_gain = np.linalg.norm(blur(np.pad(kernel, 2)))
    z = abs(blur(blur(w * r))) / (noise_gain * np.sqrt((1 - p) * variance))
    return x + np.minimum(4 * blur(np.clip(z - 3.75, 0, 1)), 1) * loss
