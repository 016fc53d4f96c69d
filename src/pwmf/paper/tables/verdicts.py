"""The verdicts that a claim can get."""

import pandas as pd

HOLDS, PARTLY, FAILS = "holds", "holds in part", "does not hold"
UNDECIDED, UNTESTED = "undecided", "not tested"

Verdict = tuple[str, str]
"""The verdict and its evidence."""


def verdict_of(true_in: pd.Series) -> str:
    """Grade a claim by the share of cases in which it is true."""
    share = true_in.mean()
    return HOLDS if share >= 0.9 else PARTLY if share >= 0.5 else FAILS
