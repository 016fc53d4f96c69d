"""The peak signal-to-noise ratio, which every study measures."""

from collections.abc import Mapping
from functools import partial
from typing import TypeVar

from pwmf.core.scale import PEAK
from pwmf.core.scores import psnr
from pwmf.scores.score import Score

T = TypeVar("T")

EXACT_DB = 120.0
"""Above this, a result differs from the clean image by less than the rounding of 16 bits."""
PERFECT_DB = 200.0
"""Stands in for an infinite PSNR where most images have one, so that means stay finite."""

SCORE = Score(
    "psnr", "PSNR", "higher", partial(psnr, data_range=PEAK), unit="dB", number_format=".2f"
)


def odd_images(highest: Mapping[T, float]) -> set[T]:
    """Return the images with an exact result, given the highest PSNR that a method has on each.

    One of them would outweigh all others in a mean. If most are exact, none is odd.
    """
    exact = {image for image, value in highest.items() if value > EXACT_DB}
    return exact if 2 * len(exact) <= len(highest) else set()
