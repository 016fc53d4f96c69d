"""The paper's equations, literally and in float64: one loop a sum, nothing shared or reordered."""

import numpy as np
from scipy.stats import chi2


def window(size):
    reach = size // 2
    return [(dy, dx) for dy in range(-reach, reach + 1) for dx in range(-reach, reach + 1)]


def mirrored(image, margin):
    """Return at(dy, dx): the image shifted by that offset, mirrored at its borders."""
    padded = np.pad(np.asarray(image, np.float64), margin, mode="symmetric")
    height, width = np.shape(image)
    return lambda dy, dx: padded[margin + dy :, margin + dx :][:height, :width]


def log_gaussian(x, sigma):
    return -np.square(x) / (2 * sigma**2)


def sup(dy, dx):
    return max(abs(dy), abs(dx))


def weighted_mean(log_weights, values):
    log_weights = np.array(log_weights)
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return (weights * np.array(values)).sum(axis=0) / weights.sum(axis=0)


def road(image, size=3, m=4):
    v = mirrored(image, size)
    differences = [abs(v(*j) - v(0, 0)) for j in window(size) if j != (0, 0)]
    return np.sort(differences, axis=0)[:m].sum(axis=0)


def pwmf(
    image,
    *,
    sigma_i,
    sigma_m,
    patch_size,
    search_size,
    road_window,
    road_m,
    sigma_s=np.inf,
    sigma_sm=np.inf,
    sigma_j=None,
):
    """Equations (16)-(19); with sigma_j, NLMixF and MNF. Channels, if any, come first."""
    planes = np.reshape(image, (-1, *np.shape(image)[-2:]))
    margin = patch_size + search_size
    channels = [
        (mirrored(plane, margin), mirrored(road(plane, road_window, road_m), margin))
        for plane in planes
    ]
    log_weights, values = [], []
    for dy, dx in window(search_size):
        log_factors, squares = [], []
        for v, r in channels:
            for k in window(patch_size):
                if k == (0, 0):
                    continue
                moved = (k[0] + dy, k[1] + dx)
                if sigma_j is None:
                    pair = log_gaussian(r(*k), sigma_i) + log_gaussian(r(*moved), sigma_i)
                else:
                    pair = log_gaussian((r(*k) + r(*moved)) / 2, sigma_j)
                log_factors.append(log_gaussian(sup(*k), sigma_sm) + pair)
                squares.append((v(*k) - v(*moved)) ** 2)
        norm = weighted_mean(log_factors, squares) if squares else 0.0
        shared = log_gaussian(sup(dy, dx), sigma_s) - norm / (2 * sigma_m**2)
        log_weights.append([shared + log_gaussian(r(dy, dx), sigma_i) for _, r in channels])
        values.append([v(dy, dx) for v, _ in channels])
    return weighted_mean(log_weights, values).reshape(np.shape(image))


def nlm(image, *, sigma_r, sigma_a, patch_size, search_size, centre):
    """Equations (1)-(3), or (5) without the centre."""
    v = mirrored(image, patch_size + search_size)
    patch = [k for k in window(patch_size) if centre or k != (0, 0)]
    a = [np.exp(log_gaussian(sup(*k), sigma_a)) for k in patch]
    log_weights = []
    for dy, dx in window(search_size):
        squares = [(v(ky, kx) - v(ky + dy, kx + dx)) ** 2 for ky, kx in patch]
        log_weights.append(-np.average(squares, axis=0, weights=a) / (2 * sigma_r**2))
    return weighted_mean(log_weights, [v(*j) for j in window(search_size)])


def trif(
    image,
    *,
    sigma_i,
    sigma_j,
    sigma_s,
    sigma_s_later,
    sigma_r_factor,
    passes,
    search_size,
    road_window,
    road_m,
):
    """Equation (15)."""
    v = mirrored(image, 1)
    mask = {-1: 1, 0: -2, 1: 1}
    response = sum(mask[dy] * mask[dx] * v(dy, dx) for dy, dx in window(3))
    w_i = np.exp(log_gaussian(road(image, road_window, road_m), sigma_i))
    inside = np.s_[1:-1, 1:-1]
    sigma_qgn = np.sqrt(np.pi / 2) / 6 * np.average(abs(response)[inside], weights=w_i[inside])
    for index in range(passes):
        v = mirrored(image, search_size)
        r = mirrored(road(image, road_window, road_m), search_size)
        log_weights = []
        for j in window(search_size):
            joint = np.exp(log_gaussian((r(0, 0) + r(*j)) / 2, sigma_j))
            log_weights.append(
                log_gaussian(sup(*j), sigma_s_later if index else sigma_s)
                + joint * log_gaussian(v(0, 0) - v(*j), sigma_r_factor * sigma_qgn)
                + (1 - joint) * log_gaussian(r(*j), sigma_i)
            )
        image = weighted_mean(log_weights, [v(*j) for j in window(search_size)])
    return image


def degree_of_similarity(image, sigma, patch_size, search_size, alpha):
    """Definition 3."""
    v = mirrored(image, patch_size + search_size)
    limit = 2 * sigma**2 * chi2.isf(alpha, patch_size**2)
    similar = [
        sum((v(ky, kx) - v(ky + dy, kx + dx)) ** 2 for ky, kx in window(patch_size)) <= limit
        for dy, dx in window(search_size)
    ]
    return np.mean(similar)
