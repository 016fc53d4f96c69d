"""Fit the weights by least squares, on an image that the study does not test on."""

import numpy as np
from skimage import color, data

import pwmf

side = snakemake.params.side
clean = 255 * color.rgb2gray(data.chelsea())
noisy = pwmf.add_noise(clean, sigma=20, p=0, seed=0)
padded = np.pad(noisy, side // 2, "reflect")
windows = np.lib.stride_tricks.sliding_window_view(padded, (side, side))
weights = np.linalg.lstsq(windows.reshape(clean.size, -1), clean.ravel())[0]
np.save(snakemake.output[0], weights.reshape(side, side))
