"""What colour adds: which channels are modelled together, and impulses that hit whole pixels."""

import numpy as np

JOINT_CHANNELS = 3
WHOLE_PIXEL_SHARE = 0.8
"""The prior probability that a pixel's channels share their fate, in an image where many do."""
WHOLE_PIXEL_CORRELATION = 0.35


def channel_sets(planes: np.ndarray) -> list[tuple[slice, slice]]:
    """Return, for each joint model, the channels that it reads and those that it writes.

    A grey image stored as colour is read once: its copies would vouch for each other's impulses.
    """
    sets = []
    for first in range(0, len(planes), JOINT_CHANNELS):
        channels = slice(first, first + JOINT_CHANNELS)
        grey = all(np.array_equal(plane, planes[first]) for plane in planes[channels][1:])
        sets.append((slice(first, first + 1) if grey else channels, channels))
    return sets


def hits_whole_pixels(clean: np.ndarray) -> bool:
    """Whether the channels' probabilities of being clean rise and fall together."""
    if len(clean) == 1:
        return False
    within = sum(float(plane.var()) for plane in clean)
    between = (float(clean.sum(axis=0).var()) - within) / (len(clean) - 1)
    return between > WHOLE_PIXEL_CORRELATION * within


def share_evidence(clean: np.ndarray, p: float) -> np.ndarray:
    """Equation (7): turn each channel's own probability of being clean into a joint one."""
    others = len(clean) - 1
    all_clean = clean.prod(axis=0) * (WHOLE_PIXEL_SHARE / (1 - p) ** others)
    all_hit = (1 - clean).clip(0).prod(axis=0) * (WHOLE_PIXEL_SHARE / p**others)
    apart = 1 - WHOLE_PIXEL_SHARE
    return (all_clean + apart * clean) / (all_clean + all_hit + apart)
