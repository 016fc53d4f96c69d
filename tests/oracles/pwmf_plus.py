"""PWMF+'s equations, as docs/pwmf-plus.md gives them: literal, slow and in float64."""

import numpy as np
from scipy import signal, special, stats


def nearest_corners(guide, reference, shape, reaches, count):
    """The (page, top, left) of the `count` patches nearest to the reference, itself included.

    `reaches` has the search's reach in the reference's page, in the next on each side, and so on.
    """

    def is_searched(page, top, left):
        apart, offset = abs(page - reference[0]), (top - reference[1], left - reference[2])
        return apart < len(reaches) and max(map(abs, offset)) <= reaches[apart]

    pages, _, height, width = guide.shape
    corners = np.ndindex(pages, height - shape[0] + 1, width - shape[1] + 1)

    def distance(corner):
        difference = guide[_patch(corner, shape)] - guide[_patch(reference, shape)]
        return corner != reference, np.sum(difference**2)

    return sorted((corner for corner in corners if is_searched(*corner)), key=distance)[:count]


def sweep(filled, estimate, feedback, references, shape, reaches, count, ridges):
    """Equations (1)-(3): the estimate x and the prediction m. Each page has its own ridge."""
    y, x = filled.astype(float), estimate.astype(float)
    pilot = x + feedback * (y - x)
    estimates, estimate_weights, predictions, prediction_weights = np.zeros((4, *y.shape))
    for reference in references:
        corners = nearest_corners(x if feedback < 1 else y, reference, shape, reaches, count)
        patches = [_patch(corner, shape) for corner in corners]
        g = np.array([pilot[patch].ravel() for patch in patches])
        mean = g.mean(axis=0)
        g -= mean
        covariance = g.T @ g / len(g)
        variance = ridges[reference[0]] ** 2 + 2e-6 * np.trace(covariance)
        covariance += variance * np.eye(len(mean))
        precision = np.linalg.inv(covariance)
        for patch, own in zip(patches, g, strict=True):
            centred, block = y[patch].ravel() - mean, y[patch].shape
            weight = (variance * np.diag(precision)) ** 2
            wiener = mean + centred - variance * precision @ centred
            estimates[patch] += (weight * wiener).reshape(block)
            estimate_weights[patch] += weight.reshape(block)

            unseen = np.linalg.inv(covariance - np.outer(own, own) / len(g))
            diagonal = np.diag(unseen)
            from_the_others = mean - (unseen - np.diag(diagonal)) @ centred / diagonal
            predictions[patch] += (diagonal**2 * from_the_others).reshape(block)
            prediction_weights[patch] += (diagonal**2).reshape(block)
    return estimates / estimate_weights, predictions / prediction_weights


def clean_probability(noisy, prediction, sigma, odds, window_width, window_weight, errors):
    """Equations (4) and (5), on one plane."""
    v = noisy.astype(float)
    impulse = odds / 255 * np.where((v < 0) | (v > 255), 0.02, 1)
    scales = np.sqrt(0.8 * sigma**2 + errors**2)
    clean = np.array([stats.t.pdf(v - prediction, 15, scale=scale) for scale in scales])
    y, x = np.mgrid[-4:5, -4:5]
    window = np.exp(-(x**2 + y**2) / (2 * window_width**2))
    window *= window_weight / window.sum()
    evidence = [signal.convolve2d(np.log(plane + impulse), window, "same") for plane in clean]
    return np.sum(special.softmax(evidence, axis=0) * clean / (clean + impulse), axis=0)


def _patch(corner, shape):
    page, top, left = corner
    return np.s_[page, :, top : top + shape[0], left : left + shape[1]]
