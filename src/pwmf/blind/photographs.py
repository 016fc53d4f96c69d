"""The grain of a photograph that a camera has processed and saved as a JPEG.

Demosaicing, the camera's own filter and compression take out the finest grain, which is where the
other estimates look. What is left shows as a floor: many of the calmest blocks have the same energy
at middle frequencies. In a clean image that energy differs widely from block to block.
"""

import numpy as np

from pwmf.blind.gaussian_level import cosines
from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.sampling import BLOCK_SIDE
from pwmf.core.noise_model import Spectrum

# These were chosen on three real pairs, on simulated ones, and on clean free images.
_SPECTRUM = Spectrum(0.8, 0.8, 0.1)
_SIGMA_PER_FLOOR = 1.2
_LEAST_SIGMA_STEPS, _MOST_FLOOR_STEPS = 1.7, 10.0
"""In steps of the values. Clean images have fainter grain, and even textures are stronger."""
_MOST_SPREAD = 1.75
"""The floor is a quarter of the blocks, whose energies lie within this factor."""
_LEAST_IN_THE_CALMEST = 0.3
"""Grain is everywhere, so all but a twentieth of the blocks have this share of the floor."""
_LOW_OVER_MIDDLE, _MOST_HIGH_OVER_MIDDLE = 1.8, 0.5
"""Texture rises more steeply towards the low frequencies, and white noise does not fall."""
_FREQUENCY_EDGES = (2, 6, 13, 22)
_LEAST_BLOCKS, _MOST_CLIPPED = 32, 0.05


def processed_grain(blocks: np.ndarray, darkest: float, step: float) -> NoiseLaw | None:
    """Return the law of a sample on the filters' scale, or None if it shows no such floor."""
    is_clipped = (blocks == blocks.min()) | (blocks == blocks.max())
    blocks = blocks[is_clipped.mean(axis=(1, 2)) < _MOST_CLIPPED]
    if len(blocks) < _LEAST_BLOCKS or blocks.shape[1:] != (BLOCK_SIDE, BLOCK_SIDE):
        return None
    amplitudes = _amplitudes_by_frequency(blocks / np.float64(step))
    low, middle, high = amplitudes[:, np.argsort(amplitudes[1], kind="stable")]
    quarter = len(middle) // 4
    spreads = middle[quarter : 2 * quarter] / middle[:quarter]
    even = slice(first := int(spreads.argmin()), first + quarter)
    floor = float(np.median(middle[even]))
    steepness = float(np.quantile(low[even] / middle[even], 0.25)) / _LOW_OVER_MIDDLE
    sigma = _SIGMA_PER_FLOOR * floor / max(steepness, 1) ** 2
    is_grain = (
        spreads[first] < _MOST_SPREAD
        and middle[len(middle) // 20] > _LEAST_IN_THE_CALMEST * floor
        and np.median(high[even] / middle[even]) < _MOST_HIGH_OVER_MIDDLE
        and sigma > _LEAST_SIGMA_STEPS
        and floor < _MOST_FLOOR_STEPS
    )
    return NoiseLaw(0.0, (sigma * step) ** 2, darkest, _SPECTRUM) if is_grain else None


def _amplitudes_by_frequency(blocks: np.ndarray) -> np.ndarray:
    """Return (range of frequency, block), without the two axes, on which edges and slopes lie."""
    basis, frequencies = cosines(BLOCK_SIDE)[1:], np.hypot(*np.indices((BLOCK_SIDE - 1,) * 2) + 1)
    energy = np.einsum("fy,byg->bfg", basis, np.einsum("byx,gx->byg", blocks, basis)) ** 2
    ranges = np.digitize(frequencies, _FREQUENCY_EDGES)
    return np.sqrt([energy[:, ranges == number].mean(axis=1) for number in (1, 2, 3)]) + 1e-3
