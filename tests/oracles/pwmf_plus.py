"""PWMF+'s equations, as docs/pwmf-plus.md gives them: literal, slow and in float64."""

import itertools

import numpy as np
from scipy import signal, special, stats


def nearest_corners(guide, reference, shape, reach, count):
    """The top left corners of the `count` patches nearest to the reference, itself included."""
    axes = (
        range(max(at - reach, 0), min(at + reach, size - side) + 1)
        for at, size, side in zip(reference, guide.shape[1:], shape, strict=True)
    )

    def distance(corner):
        difference = guide[_patch(corner, shape)] - guide[_patch(reference, shape)]
        return corner != reference, np.sum(difference**2)

    return sorted(itertools.product(*axes), key=distance)[:count]


def sweep(filled, estimate, feedback, references, shape, reach, count, ridge):
    """Equations (1)-(3): the estimate x and the prediction m."""
    y, x = filled.astype(float), estimate.astype(float)
    pilot = x + feedback * (y - x)
    estimates, estimate_weights, predictions, prediction_weights = np.zeros((4, *y.shape))
    for reference in references:
        corners = nearest_corners(x if feedback < 1 else y, reference, shape, reach, count)
        patches = [_patch(corner, shape) for corner in corners]
        g = np.array([pilot[patch].ravel() for patch in patches])
        mean = g.mean(axis=0)
        g -= mean
        covariance = g.T @ g / len(g)
        variance = ridge**2 + 2e-6 * np.trace(covariance)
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
    evidence = [signal.convolve2d(np.log(each + impulse), window, "same") for each in clean]
    return np.sum(special.softmax(evidence, axis=0) * clean / (clean + impulse), axis=0)


def _patch(corner, shape):
    return np.s_[:, corner[0] : corner[0] + shape[0], corner[1] : corner[1] + shape[1]]
