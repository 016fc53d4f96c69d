"""ACWMF (Chen and Wu 2001), the impulse detector that the methods of Table 6 start from."""

from itertools import product

import numpy as np

from pwmf.core.threads import for_each_row_block

_THRESHOLDS = (40, 25, 10, 5)
_SPREAD_WEIGHT = 0.3
_ADDED_BY_PASS = (60, 40, 20, 0)
_BLOCK_ROWS = 64


def acwmf(noisy: np.ndarray, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return a grey image on 0-255 with its impulses replaced by medians, and where they were."""
    image, impulses = noisy, np.zeros(noisy.shape, bool)
    for added in _ADDED_BY_PASS:
        image = _one_pass(image, impulses, added, threads)
    return image, impulses


def _one_pass(image: np.ndarray, impulses: np.ndarray, added: float, threads: int) -> np.ndarray:
    padded, result, width = np.pad(image, 1, "symmetric"), image.copy(), image.shape[1]

    def work(top: int, bottom: int) -> None:
        shifts = product(range(3), repeat=2)
        window = np.stack([padded[top + y : bottom + y, x : x + width] for y, x in shifts], axis=-1)
        centre, others = image[top:bottom], np.sort(np.delete(window, 4, axis=-1))
        # Y_k, the median with the centre counted 2k + 1 times.
        medians = [np.clip(centre, others[..., 3 - k], others[..., 4 + k]) for k in range(4)]
        spread = np.sort(np.abs(window - medians[0][..., np.newaxis]))[..., 4]
        limits = (_SPREAD_WEIGHT * spread + (threshold + added) for threshold in _THRESHOLDS)
        found = np.any(
            [abs(y - centre) > at for y, at in zip(medians, limits, strict=True)], axis=0
        )
        np.copyto(result[top:bottom], medians[0], where=found)
        impulses[top:bottom] |= found

    for_each_row_block(work, len(image), _BLOCK_ROWS, threads)
    return result
