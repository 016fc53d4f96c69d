"""ACWMF, masked K-SVD and the two methods on them, as docs/methods.md states them, in float64."""

from itertools import product

import numpy as np
from scipy.stats import norm


def acwmf(v):
    image, candidates = v.copy(), np.zeros(v.shape, bool)
    for added in (60, 40, 20, 0):
        padded = np.pad(image, 1, "symmetric")
        for y, x in np.ndindex(v.shape):
            window, centre = padded[y : y + 3, x : x + 3].ravel(), padded[y + 1, x + 1]
            medians = [np.median([*window, *[centre] * 2 * k]) for k in range(4)]
            mad = np.median(abs(window - medians[0]))
            if any(
                abs(m - centre) > 0.3 * mad + d + added
                for m, d in zip(medians, (40, 25, 10, 5), strict=True)
            ):
                image[y, x], candidates[y, x] = medians[0], True
    return image, candidates


def first_atoms():
    waves = [np.cos(np.arange(8) * k * np.pi / 16) for k in range(16)]
    waves = [wave - wave.mean() * (k > 0) for k, wave in enumerate(waves)]
    atoms = np.array([np.outer(a, b).ravel() for a, b in product(waves, repeat=2)])
    return atoms / np.linalg.norm(atoms, axis=1, keepdims=True)


def pursuit(patch, counts, atoms, tolerance):
    """Return the patch's mean, and a coefficient for each atom."""
    mean = patch[counts].mean() if counts.any() else patch.mean()
    target, masked = patch[counts] - mean, atoms[:, counts]
    chosen, residual, coefficients = [], target, np.zeros(len(atoms))
    while len(chosen) < len(target) // 2 and np.mean(residual**2) > tolerance**2:
        chosen.append(
            np.argmax((masked @ residual) ** 2 / np.maximum((masked**2).sum(axis=1), 0.01))
        )
        coefficients[chosen] = np.linalg.lstsq(masked[chosen].T, target)[0]
        residual = target - coefficients @ masked
    return mean, coefficients


def windows(shape, start=(0, 0), step=1):
    corners = product(*(range(at, side - 7, step) for at, side in zip(start, shape, strict=True)))
    return [np.s_[y : y + 8, x : x + 8] for y, x in corners]


def ksvd_round(image, counts, atoms, tolerance, number, step):
    places = windows(image.shape, divmod(number % step**2, step), step)
    patches, masks = (np.array([plane[at].ravel() for at in places]) for plane in (image, counts))
    means, codes = zip(
        *(pursuit(*pair, atoms, tolerance) for pair in zip(patches, masks, strict=True)),
        strict=True,
    )
    targets, codes, atoms = patches - np.array(means)[:, None], np.array(codes), atoms.copy()
    for k in range(len(atoms)):
        if (users := codes[:, k] != 0).any():
            x, m = codes[users, k], masks[users]
            error = m * (targets[users] - codes[users] @ atoms + np.outer(x, atoms[k]))
            atom = (x @ error + 1e-3 * atoms[k]) / (x**2 @ m + 1e-3)
            atoms[k] = atom / np.linalg.norm(atom)
            codes[users, k] = error @ atoms[k] / (m @ atoms[k] ** 2)
    return atoms


def patch_sums(image, counts, atoms, tolerance):
    """Return M and W."""
    total, number = np.zeros(image.shape), np.zeros(image.shape)
    for at in windows(image.shape):
        mean, coefficients = pursuit(image[at].ravel(), counts[at].ravel(), atoms, tolerance)
        total[at] += (mean + coefficients @ atoms).reshape(8, 8)
        number[at] += 1
    return total, number


def first_phases(v, tolerance, training_rounds, training_step):
    (image, candidates), atoms = acwmf(v), first_atoms()
    for number in range(training_rounds):
        atoms = ksvd_round(image, ~candidates, atoms, tolerance, number, training_step)
    return candidates, atoms, *patch_sums(image, ~candidates, atoms, tolerance)


def trusted(v, sigma, total, number):
    return (total + 30 / sigma * v) / (number + 30 / sigma) if sigma else v


def xiao(v, sigma, p, *, tolerance, training_rounds, training_step, beta, rounds):
    candidates, atoms, total, number = first_phases(v, tolerance, training_rounds, training_step)
    filled = total / number
    for _ in range(rounds):
        current, lowered = (
            np.where(candidates, filled, v),
            tolerance * np.sqrt(1 - candidates.mean()),
        )
        total, number = patch_sums(current, np.ones_like(candidates), atoms, lowered)
        pull = total / number - v
        filled = v + np.sign(pull) * np.maximum(abs(pull) - beta / (2 * number), 0)
    return np.where(candidates, filled, trusted(v, sigma, total, number))


def ksvd_redetect(v, sigma, p, *, tolerance, training_rounds, training_step, spread, rounds):
    candidates, atoms, total, number = first_phases(v, tolerance, training_rounds, training_step)
    done = training_rounds
    for _ in range(rounds):
        candidates = p / 255 > (1 - p) * norm.pdf(v - total / number, scale=spread)
        image = np.where(candidates, total / number, v)
        for _ in range(min(training_rounds, 2)):
            atoms = ksvd_round(image, ~candidates, atoms, tolerance, done, training_step)
            done += 1
        total, number = patch_sums(image, ~candidates, atoms, tolerance)
    return np.where(candidates, total / number, trusted(v, sigma, total, number))
