from scipy.ndimage import median_filter
from stored_helper import MODE


def median(noisy, sigma, p, size):
    return median_filter(noisy, size, mode=MODE)


def unused(noisy, sigma, p):
    return noisy
