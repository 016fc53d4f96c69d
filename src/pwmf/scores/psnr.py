"""The peak signal-to-noise ratio, which every study measures."""

from functools import partial

from pwmf.core.scale import PEAK
from pwmf.core.scores import psnr
from pwmf.scores.score import Score

PERFECT_DB = 200.0
"""Stands in for the infinite PSNR of an exact result, so that means stay finite."""

SCORE = Score(
    "psnr", "PSNR", "higher", partial(psnr, data_range=PEAK), unit="dB", number_format=".2f"
)
