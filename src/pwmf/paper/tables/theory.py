"""The paper's theory against our measurements: the fitted numbers."""

import pandas as pd
from scipy.stats import spearmanr

from pwmf.paper.evidence import Evidence
from pwmf.paper.studies import V0
from pwmf.report.table import Table


def gaussian_results(evidence: Evidence) -> pd.DataFrame:
    """Return, for each image and sigma at p = 0, DS and the PSNR of `nlm` and of `v0`."""
    runs = evidence.runs[evidence.runs["method"] == "nlm"]
    psnr = runs.pivot_table("psnr", ["image", "sigma"], "label", sort=False)
    ds = evidence.similarity_cells.set_index(["image", "sigma"])
    results = psnr.assign(ds=ds[ds["settings"] == "inferred"]["mean"], gain=psnr[V0] - psnr["nlm"])
    return results.reset_index()


def rank_correlations(results: pd.DataFrame) -> tuple[float, dict[float, float]]:
    """Return Spearman's correlation of DS with v^0's PSNR: over everything, and at each sigma."""

    def correlation(rows: pd.DataFrame) -> float:
        return float(spearmanr(rows["ds"], rows[V0]).statistic)

    at_each = {s: correlation(results[results["sigma"] == s]) for s in results["sigma"].unique()}
    return correlation(results), at_each


def theory_table(evidence: Evidence) -> Table:
    """Return each fitted number beside what the paper predicts."""
    rate, law = (simulation.fitted for simulation in evidence.theorems)
    results = gaussian_results(evidence)
    overall, at_each = rank_correlations(results)
    slope = "slope of the error against n, {} patches (standard error {:.3f})"
    distance = f"Kolmogorov-Smirnov distance at n = {law['n']:.0f}, to the"
    rows = [
        *(
            (
                "Theorem 1",
                slope.format(kind, rate[f"slope_{kind}_stderr"]),
                rate[f"slope_{kind}"],
                "-0.5",
            )
            for kind in ("disjoint", "overlapping")
        ),
        ("Theorem 2", f"{distance} mixture", law["ks_mixture"], f"under {law['ks_floor']:.3f}"),
        (
            "Theorem 2",
            f"{distance} one Gaussian",
            law["ks_gaussian"],
            f"{law['predicted_ks_gaussian']:.3f}",
        ),
        (
            "Theorem 2",
            "excess kurtosis without the term j = i, as in the proof",
            law["excess_kurtosis_without_own"],
            f"{law['predicted_excess_kurtosis']:.3f}",
        ),
        (
            "Section 2.3",
            "rank correlation of DS and PSNR, all images and levels",
            overall,
            "above 0",
        ),
        *(
            ("Section 2.3", f"the same at sigma {s:g}", value, "above 0")
            for s, value in at_each.items()
        ),
        (
            "Section 2.2",
            "share of cases in which v^0 beats NL-means",
            (results["gain"] > 0).mean(),
            "most",
        ),
        ("Section 2.2", "mean gain of v^0 over NL-means (dB)", results["gain"].mean(), "above 0"),
    ]
    data = pd.DataFrame(rows, columns=["source", "quantity", "measured", "predicted"]).round(4)
    shown = {
        "source": ("Source", ""),
        "quantity": ("Quantity", ""),
        "measured": ("Measured", ".3f"),
        "predicted": ("Predicted", ""),
    }
    return Table.of("theory", "The theory, measured", data, shown)
