"""The mean absolute error, in grey values of 0-255."""

import numpy as np

from pwmf.scores.score import Score


def measure(clean: np.ndarray, restored: np.ndarray) -> float:
    return float(np.abs(restored - clean).mean())


SCORE = Score("mae", "MAE", "lower", measure, number_format=".3f")
