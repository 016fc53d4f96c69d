"""The paper's theory against our measurements: the fitted numbers."""

import pandas as pd

from pwmf.paper.evidence import Evidence
from pwmf.paper.layout import V0
from pwmf.report.table import Table


def gaussian_results(evidence: Evidence) -> pd.DataFrame:
    """Return, for each image and sigma at p = 0, DS and the PSNR of `nlm` and of `v0`.

    `gain` is that of v^0 with the same parameters, and `tuned_gain` with each tuned for itself.
    """
    runs = evidence.runs[evidence.runs["method"] == "nlm"]
    runs = runs.assign(label=runs["label"].str.partition(" for sigma")[0])
    psnr = runs.pivot_table("psnr", ["image", "sigma"], "label", sort=False)
    tuned = psnr.reindex(columns=[f"{V0}, tuned", "nlm, tuned"])
    psnr["tuned_gain"] = tuned.iloc[:, 0] - tuned.iloc[:, 1]
    ds = evidence.similarity_cells.set_index(["image", "sigma"])
    results = psnr.assign(ds=ds[ds["settings"] == "inferred"]["mean"], gain=psnr[V0] - psnr["nlm"])
    return results.reset_index()


def rank_correlations(results: pd.DataFrame) -> tuple[float, dict[float, float]]:
    """Return Spearman's correlation of DS with v^0's PSNR: over everything, and at each sigma."""

    def correlation(rows: pd.DataFrame) -> float:
        return float(rows["ds"].rank().corr(rows[V0].rank()))

    at_each = {s: correlation(results[results["sigma"] == s]) for s in results["sigma"].unique()}
    return correlation(results), at_each


def simulated_setting(fitted: dict[str, float]) -> str:
    """Name what both simulations have in common."""
    return "strips with {patch_size:g}x{patch_size:g} patches and sigma {sigma:g}".format(**fitted)


def theory_table(evidence: Evidence) -> Table:
    """Return each fitted number beside what the paper predicts."""
    rate, simulation, slopes = evidence.theorems
    law, results = simulation.fitted, gaussian_results(evidence)
    overall, at_each = rank_correlations(results)
    rows = [
        (
            "Theorem 1",
            f"slope of the error against n, sigma_r {row['sigma_r']:g}, {kind} patches "
            f"(standard error {row[f'slope_{kind}_stderr']:.3f})",
            row[f"slope_{kind}"],
            "-0.5",
        )
        for row in slopes.to_dict("records")
        for kind in ("disjoint", "overlapping")
    ]
    distance, kurtosis = "Kolmogorov-Smirnov distance to", f"{law['predicted_excess_kurtosis']:.3f}"
    second = [
        (f"{distance} the mixture", law["ks_mixture"], f"under {law['ks_floor']:.3f}"),
        (f"{distance} one Gaussian", law["ks_gaussian"], f"{law['predicted_ks_gaussian']:.3f}"),
        ("excess kurtosis of v^0", law["excess_kurtosis"], kurtosis),
        (
            "the same without the term j = i, as in the proof",
            law["excess_kurtosis_without_own"],
            kurtosis,
        ),
    ]
    rows += [("Theorem 2", *row) for row in second]
    rows += [
        (
            "Section 2.3",
            "rank correlation of DS and PSNR, all images and levels",
            overall,
            "above 0",
        )
    ]
    rows += [
        ("Section 2.3", f"the same at sigma {s:g}", correlation, "above 0")
        for s, correlation in at_each.items()
    ]
    for column, how in (
        ("tuned_gain", "each tuned for itself"),
        ("gain", "both with PWMF's defaults"),
    ):
        if len(gains := results[column].dropna()):
            share = f"share of cases in which v^0 beats NL-means, {how}"
            rows += [("Section 2.2", share, (gains > 0).mean(), "most")]
            rows += [("Section 2.2", f"mean gain of v^0 (dB), {how}", gains.mean(), "above 0")]
    notes = (
        f"The theorems are simulated on {simulated_setting(law)}, with one seed. Theorem 1's "
        f"slopes are fitted over n from {rate.table['n'].min()} to {rate.table['n'].max():,}. "
        f"Theorem 2 is taken at sigma_r {law['sigma_r']:g} and n = {law['n']:,.0f}, with "
        "overlapping patches.",
        "Both theorems are about the limit of large n, so a miss at these n does not refute them. "
        "Where sigma_r is small, the pixel's own term j = i outweighs the others for longer. "
        "Theorem 2 is about the law, and does not promise that the kurtosis converges.",
        "DS has Table 1's inferred settings. The tuning used other images than these.",
    )
    data = pd.DataFrame(rows, columns=["source", "quantity", "measured", "predicted"]).round(4)
    shown = {
        "source": ("Source", ""),
        "quantity": ("Quantity", ""),
        "measured": ("Measured", ".3f"),
        "predicted": ("Predicted", ""),
    }
    return Table.of("theory", "The theory, measured", data, shown, *notes)
