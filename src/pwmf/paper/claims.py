"""The paper's claims, each with a verdict computed from our measurements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.paper.evidence import BOLD_WITHIN_DB, Evidence, method_label
from pwmf.paper.layout import EXTENSION, QUOTED_ONLY, STAND_IN
from pwmf.paper.theory import gaussian_results, rank_correlations, simulated_setting
from pwmf.report.table import Table

# The verdicts that a claim can get.


HOLDS, PARTLY, FAILS = "holds", "holds in part", "does not hold"
UNDECIDED, UNTESTED = "undecided", "not tested"

SetVerdict = tuple[str, str]
"""The verdict and its evidence."""


def verdict_of(true_in: pd.Series) -> str:
    """Grade a claim by the share of cases in which it is true."""
    share = true_in.mean()
    return HOLDS if share >= 0.9 else PARTLY if share >= 0.5 else FAILS


# The paper's two claims of speed, judged from timings that were taken in turn.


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
        median_ratio(ratios.to_numpy())
        for _, ratios in (seconds[method] / seconds["pwmf"]).dropna().groupby("sigma")
    ]


def graded(ratios: list[Ratio], holds: float, in_part: float) -> str:
    """Grade the smallest ratio. If its interval spans a threshold, the claim is undecided."""

    def grade(ratio: float) -> str:
        return HOLDS if ratio > holds else PARTLY if ratio > in_part else FAILS

    worst, best = (
        grade(min(ratio.low for ratio in ratios)),
        grade(min(ratio.high for ratio in ratios)),
    )
    return worst if worst == best else UNDECIDED


def speed_claims(timing: pd.DataFrame) -> list[tuple[str, SetVerdict]]:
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


# The paper's claims, each with a verdict computed from our measurements.
#
# The project's own extension takes no part.


SLOPE_TOLERANCE = 0.05
STRONG_CORRELATION = 0.5

_SECOND_STAND_IN = (
    "A second stand-in for Table 6, ACWMF followed by BM3D, is not run here, because BM3D is for "
    "non-commercial use only. In the study examples/acwmf-bm3d.yaml it beats PWMF too at p = 0.2 "
    "and 0.3."
)


def claims_table(evidence: Evidence) -> Table:
    """Return the claims with their verdicts."""
    claims = [*_quality_claims(evidence), *speed_claims(evidence.timing), *_theory_claims(evidence)]
    data = pd.DataFrame(
        [(claim, *verdict) for claim, verdict in claims], columns=["claim", "verdict", "evidence"]
    )
    return Table.of(
        "claims",
        "The paper's claims",
        data,
        {name: (name.capitalize(), "") for name in data.columns},
        "A claim about cells holds if it is true in at least 9 of 10, and holds in part if it is "
        f"true in at least half. To match is to be less than {BOLD_WITHIN_DB} dB below.",
        "Verdicts against TriF, ROLD-EPR, NLMixF, MNF, PARIGI and Xiao are against our versions of "
        "them, with their own defaults for their parameters. A claim of speed is undecided if its "
        "interval spans a threshold.",
        *[_SECOND_STAND_IN] * evidence.experiment.is_papers,
    )


def lead_verdict(scores: pd.DataFrame, rivals: list[str], margin: float = 0) -> SetVerdict:
    """Grade "PWMF's lead over the best rival exceeds `margin`" on a table of cells by method."""
    if scores.empty:
        return UNTESTED, "This study's grid has none of the paper's cells for it."
    present = [name for name in rivals if name in scores and scores[name].notna().any()]
    if not present:
        missing = ", ".join(map(method_label, rivals))
        return UNTESTED, f"This study's tables have no results of {missing}."
    lead = (scores["pwmf"] - scores[present].max(axis="columns")).dropna()
    names = ", ".join(map(method_label, present))
    absent = ", ".join(method_label(name) for name in rivals if name not in present)
    return verdict_of(lead > margin) + f", without {absent}" * bool(absent), (
        f"PWMF {'matches or beats' if margin else 'beats'} {names} in {(lead > margin).sum()} of "
        f"{len(lead)} cells; mean lead {lead.mean():+.2f} dB."
        + f" This study does not run {absent} for the tables; paper-full does."
        * bool(absent)
    )


def _quality_claims(evidence: Evidence) -> Iterator[tuple[str, SetVerdict]]:
    def scores(number: int, column: str = "mean") -> pd.DataFrame:
        cells = evidence.papers_cells[number]
        cells = cells[cells["method"] != EXTENSION]
        return cells.pivot(index=["image", "sigma", "p"], columns="method", values=column)

    impulse, mixed, textured = scores(3), scores(4), evidence.experiment.image_roles["barbara"]
    tie, name = -BOLD_WITHIN_DB, evidence.image_label(textured)
    rivals = ["trif", "rold-epr", "parigi", "nlmixf"]
    yield "PWMF is the best for impulse noise (Table 3).", lead_verdict(impulse, rivals, tie)
    yield "PWMF beats TriF on mixed noise (Table 4).", lead_verdict(mixed, ["trif"])
    yield "PWMF improves on NLMixF for impulse noise.", lead_verdict(impulse, ["nlmixf"])
    yield "PWMF matches NLMixF on mixed noise (Table 4).", lead_verdict(mixed, ["nlmixf"], tie)
    yield (
        f"PWMF beats PARIGI on mixed noise, except on {name} (Table 5).",
        lead_verdict(scores(5).drop(textured, errors="ignore"), ["parigi"]),
    )
    on_texture = scores(5).query("image == @textured")
    verdict, reason = lead_verdict(on_texture, ["parigi"])
    if verdict != UNTESTED:
        verdict = verdict_of(on_texture["pwmf"] < on_texture["parigi"])
    yield f"PWMF is weaker than PARIGI on the textures of {name} (Table 5).", (verdict, reason)
    if evidence.experiment.is_papers:
        quoted = scores(6, "printed").assign(pwmf=scores(6).get("pwmf"))
        yield (
            "PWMF matches the quoted figures of Xiao, IPAMF+BM and Zhou (Table 6).",
            lead_verdict(quoted, ["xiao", *QUOTED_ONLY], tie),
        )
        yield (
            "PWMF matches methods of that kind when they are run here (Table 6).",
            _computed_table6(scores(6)),
        )
    yield "PWMF beats MNF (Table 7).", lead_verdict(scores(7), ["mnf"])


def _computed_table6(scores: pd.DataFrame) -> SetVerdict:
    verdict, reason = lead_verdict(scores, ["xiao", STAND_IN], -BOLD_WITHIN_DB)
    for name in scores.dropna(axis="columns").columns.intersection(["xiao", STAND_IN]):
        leads = (f"{lead:+.2f}" for lead in scores[name] - scores["pwmf"])
        reason += f" {method_label(name)} minus PWMF: {', '.join(leads)} dB."
    levels = ", ".join(f"{p:g}" for p in scores.index.get_level_values("p"))
    return verdict, reason + f" Those are at p = {levels}." * (verdict != UNTESTED)


def _theory_claims(evidence: Evidence) -> Iterator[tuple[str, SetVerdict]]:
    law, fitted = evidence.theorems[1].fitted, evidence.theorems[2].set_index("sigma_r")
    slopes = fitted[["slope_disjoint", "slope_overlapping"]]
    close = ((slopes + 0.5).abs() <= SLOPE_TOLERANCE).all(axis="columns")
    missed = ", ".join(map("{:g}".format, close.index[~close]))
    yield (
        "The error of v^0 falls as 1 / sqrt(n) (Theorem 1).",
        (
            verdict_of(close),
            f"On simulated {simulated_setting(law)}, both slopes are within {SLOPE_TOLERANCE} of "
            f"-0.5 at {close.sum()} of {len(close)} values of sigma_r from {close.index.min():g} "
            f"to {close.index.max():g}{f', and not at {missed}' * bool(missed)}. They run from "
            f"{slopes.to_numpy().min():.3f} to {slopes.to_numpy().max():.3f}.",
        ),
    )
    fits = pd.Series([law["ks_mixture"] <= law["ks_floor"], law["ks_mixture"] < law["ks_gaussian"]])
    yield (
        "The scaled error tends to a mixture of Gaussians (Theorem 2).",
        (
            verdict_of(fits),
            f"At one setting (sigma_r {law['sigma_r']:g}, n = {law['n']:,.0f}) and one seed, the "
            f"distance is {law['ks_mixture']:.3f} to the mixture and {law['ks_gaussian']:.3f} to "
            f"one Gaussian; sampling alone allows {law['ks_floor']:.3f}. The tails are still far "
            f"off: the excess kurtosis is {law['excess_kurtosis']:.0f}, and the mixture's is "
            f"{law['predicted_excess_kurtosis']:.2f}.",
        ),
    )
    results = gaussian_results(evidence)
    overall, at_each = rank_correlations(results)
    yield (
        "The larger DS, the larger PSNR (section 2.3).",
        (
            verdict_of(pd.Series([overall, *at_each.values()]) >= STRONG_CORRELATION),
            f"Rank correlation {overall:.2f} over all levels and at least "
            f"{min(at_each.values()):.2f} at each; {STRONG_CORRELATION} counts as true. DS "
            "has Table 1's inferred settings.",
        ),
    )

    def tally(column: str) -> str:
        gains = results[column]
        return f"{(gains > 0).sum()} of {len(gains)} cases (mean gain {gains.mean():+.2f} dB)"

    verdict, fair = UNTESTED, "The two were not tuned in this study."
    if results["tuned_gain"].notna().all():
        verdict = verdict_of(results["tuned_gain"] > 0)
        fair = f"With each tuned for itself on other images, it does in {tally('tuned_gain')}."
    same = f"With PWMF's defaults for both, which suit NL-means less, it does in {tally('gain')}."
    yield "v^0 very often beats NL-means (section 2.2).", (verdict, f"{fair} {same}")
