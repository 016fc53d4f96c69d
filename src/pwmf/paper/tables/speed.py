"""The paper's two claims of speed, judged from timings that were taken in turn."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.paper.tables.verdicts import FAILS, HOLDS, PARTLY, UNDECIDED, Verdict

MUCH_FASTER = 2.0
CLEARLY_FASTER = 1.25
_RISK = 0.05


class Ratio(NamedTuple):
    """The median of a time over PWMF's, with its 95% interval."""

    median: float
    low: float
    high: float

    def __str__(self) -> str:
        if not self.low:
            return f"{self.median:.2f} (too few calls for an interval)"
        return f"{self.median:.2f} (95% interval {self.low:.2f} to {self.high:.2f})"


def median_ratio(ratios: np.ndarray) -> Ratio:
    """The interval comes from order statistics, since timings have outliers and no known law."""
    from scipy.special import bdtr  # slow to import

    ordered, count = np.sort(ratios), len(ratios)
    left_out = int((bdtr(np.arange(count), count, 0.5) <= _RISK / 2).sum()) - 1
    low, high = (ordered[left_out], ordered[-1 - left_out]) if left_out >= 0 else (0, np.inf)
    return Ratio(float(np.median(ordered)), float(low), float(high))


def time_ratios(timing: pd.DataFrame, method: str) -> list[Ratio]:
    """Return, for each noise level, a method's time over PWMF's in the same round."""
    seconds = timing.pivot(index=["sigma", "seed", "round"], columns="method", values="seconds")
    return [
        median_ratio(it.to_numpy())
        for _, it in (seconds[method] / seconds["pwmf"]).dropna().groupby("sigma")
    ]


def graded(ratios: list[Ratio], holds: float, in_part: float) -> str:
    """Grade the smallest ratio. If its interval spans a threshold, the claim is undecided."""

    def grade(ratio: float) -> str:
        return HOLDS if ratio > holds else PARTLY if ratio > in_part else FAILS

    worst, best = grade(min(it.low for it in ratios)), grade(min(it.high for it in ratios))
    return worst if worst == best else UNDECIDED


def speed_claims(timing: pd.DataFrame) -> list[tuple[str, Verdict]]:
    """Return the claims of Table 8."""
    nlmixf, trif = time_ratios(timing, "nlmixf"), time_ratios(timing, "trif")[:1]
    return [
        (
            "PWMF is much faster than NLMixF (Table 8).",
            (
                graded(nlmixf, MUCH_FASTER, CLEARLY_FASTER),
                f"Our NLMixF takes {' and '.join(map(str, nlmixf))} times as long on this machine; "
                f"over {MUCH_FASTER:g} would hold, and over {CLEARLY_FASTER:g} in part.",
            ),
        ),
        (
            "PWMF is faster than TriF when the noise is low (Table 8).",
            (graded(trif, 1, 1), f"Our TriF takes {trif[0]} times as long on this machine."),
        ),
    ]
