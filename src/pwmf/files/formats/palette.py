"""Palette images, which are filtered as the colours that they show."""

import numpy as np

NOTE = "the palette was expanded, as filtering makes new values"


def grey_if_neutral(colours: np.ndarray, profile: bytes | None = None) -> np.ndarray:
    """Reduce RGB(A) to grey (and alpha) if all is grey and no RGB profile depends on it."""
    if profile or (colours[..., 1:3] != colours[..., :1]).any():
        return colours
    return colours[..., 2:]
