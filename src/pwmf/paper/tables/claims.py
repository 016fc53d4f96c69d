"""The paper's claims, each with a verdict computed from our measurements.

The project's own extension takes no part.
"""

from collections.abc import Iterator

import pandas as pd

from pwmf.paper.evidence import BOLD_WITHIN_DB, Evidence, method_label
from pwmf.paper.layout import EXTENSION, QUOTED_ONLY
from pwmf.paper.tables.theory import gaussian_results, rank_correlations
from pwmf.report.table import Table

HOLDS, PARTLY, FAILS, UNTESTED = "holds", "holds in part", "does not hold", "not tested"

MUCH_FASTER = 2.0
CLEARLY_FASTER = 1.25
SLOPE_TOLERANCE = 0.05
STRONG_CORRELATION = 0.5

Verdict = tuple[str, str]
"""The verdict and its evidence."""


def claims_table(evidence: Evidence) -> Table:
    """Return the claims with their verdicts."""
    claims = [*_quality_claims(evidence), *_speed_claims(evidence), *_theory_claims(evidence)]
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
        "Verdicts against ROLD-EPR, NLMixF, MNF and PARIGI are against our versions of them.",
    )


def verdict_of(true_in: pd.Series) -> str:
    """Grade a claim by the share of cases in which it is true."""
    share = true_in.mean()
    return HOLDS if share >= 0.9 else PARTLY if share >= 0.5 else FAILS


def lead_verdict(scores: pd.DataFrame, rivals: list[str], margin: float = 0) -> Verdict:
    """Grade "PWMF's lead over the best rival exceeds `margin`" on a table of cells by method."""
    present = [name for name in rivals if name in scores and scores[name].notna().any()]
    if not present:
        return UNTESTED, f"{', '.join(map(method_label, rivals))}: not run for the tables here."
    lead = (scores["pwmf"] - scores[present].max(axis="columns")).dropna()
    names = ", ".join(map(method_label, present))
    return verdict_of(lead > margin), (
        f"PWMF {'matches or beats' if margin else 'beats'} {names} in {(lead > margin).sum()} of "
        f"{len(lead)} cells; mean lead {lead.mean():+.2f} dB."
    )


def _quality_claims(evidence: Evidence) -> Iterator[tuple[str, Verdict]]:
    def scores(number: int) -> pd.DataFrame:
        cells = evidence.cells[number]
        cells = cells[cells["method"] != EXTENSION]
        only_quoted = cells["printed"].where(cells["method"].isin(QUOTED_ONLY))
        values = cells.assign(value=cells["mean"].fillna(only_quoted))
        return values.pivot(index=["image", "sigma", "p"], columns="method", values="value")

    impulse, mixed, textured = scores(3), scores(4), evidence.experiment.image_roles["barbara"]
    tie, name = -BOLD_WITHIN_DB, evidence.image_label(textured)
    rivals = ["trif", "rold-epr", "parigi", "nlmixf"]
    yield "PWMF is the best for impulse noise (Table 3).", lead_verdict(impulse, rivals, tie)
    yield "PWMF beats TriF on mixed noise (Table 4).", lead_verdict(mixed, ["trif"])
    yield "PWMF improves on NLMixF for impulse noise.", lead_verdict(impulse, ["nlmixf"])
    yield "PWMF matches NLMixF on mixed noise (Table 4).", lead_verdict(mixed, ["nlmixf"], tie)
    yield (
        f"PWMF beats PARIGI on mixed noise, except on {name} (Table 5).",
        lead_verdict(scores(5).drop(textured), ["parigi"]),
    )
    on_texture = scores(5).loc[[textured]]
    verdict, reason = lead_verdict(on_texture, ["parigi"])
    if verdict != UNTESTED:
        verdict = verdict_of(on_texture["pwmf"] < on_texture["parigi"])
    yield f"PWMF is weaker than PARIGI on the textures of {name} (Table 5).", (verdict, reason)
    if evidence.experiment.is_papers:
        yield (
            "PWMF matches the quoted figures of Xiao, IPAMF+BM and Zhou (Table 6).",
            lead_verdict(scores(6), list(QUOTED_ONLY), tie),
        )
    yield "PWMF beats MNF (Table 7).", lead_verdict(scores(7), ["mnf"])


def _speed_claims(evidence: Evidence) -> Iterator[tuple[str, Verdict]]:
    seconds = evidence.cells[8].pivot(index="sigma", columns="method", values="mean")
    slower = seconds["nlmixf"] / seconds["pwmf"]
    verdict = verdict_of(pd.Series([slower.min() >= MUCH_FASTER, slower.min() >= CLEARLY_FASTER]))
    ratios = " and ".join(f"{ratio:.2f}" for ratio in slower)
    yield (
        "PWMF is much faster than NLMixF (Table 8).",
        (
            verdict,
            f"NLMixF takes {ratios} times as long; {MUCH_FASTER:g} would hold, and "
            f"{CLEARLY_FASTER:g} in part.",
        ),
    )
    ratio = (seconds["trif"] / seconds["pwmf"]).iloc[0]
    yield (
        "PWMF is faster than TriF when the noise is low (Table 8).",
        (HOLDS if ratio > 1 else FAILS, f"TriF takes {ratio:.2f} times as long."),
    )


def _theory_claims(evidence: Evidence) -> Iterator[tuple[str, Verdict]]:
    rate, law = (simulation.fitted for simulation in evidence.theorems)
    slopes = pd.Series([rate["slope_disjoint"], rate["slope_overlapping"]])
    yield (
        "The error of v^0 falls as 1 / sqrt(n) (Theorem 1).",
        (
            verdict_of((slopes + 0.5).abs() <= SLOPE_TOLERANCE),
            f"Slopes {slopes[0]:.3f} for disjoint and {slopes[1]:.3f} for overlapping patches.",
        ),
    )
    fits = pd.Series([law["ks_mixture"] <= law["ks_floor"], law["ks_mixture"] < law["ks_gaussian"]])
    yield (
        "The scaled error tends to a mixture of Gaussians (Theorem 2).",
        (
            verdict_of(fits),
            f"Distance {law['ks_mixture']:.3f} to the mixture and {law['ks_gaussian']:.3f} to one "
            f"Gaussian; sampling alone allows {law['ks_floor']:.3f}.",
        ),
    )
    results = gaussian_results(evidence)
    overall, at_each = rank_correlations(results)
    yield (
        "The larger DS, the larger PSNR (section 2.3).",
        (
            verdict_of(pd.Series([overall, *at_each.values()]) >= STRONG_CORRELATION),
            f"Rank correlation {overall:.2f} over all levels and at least "
            f"{min(at_each.values()):.2f} at each; {STRONG_CORRELATION} counts as true.",
        ),
    )
    wins = results["gain"] > 0
    yield (
        "v^0 very often beats NL-means (section 2.2).",
        (
            verdict_of(wins),
            f"It does in {wins.sum()} of {len(wins)} cases, with the same parameters; mean gain "
            f"{results['gain'].mean():+.2f} dB.",
        ),
    )
