"""Put a built-in study's answer, tables and figures together."""

from collections import Counter
from functools import partial

import pandas as pd

from pwmf.report.findings import Chart, Findings
from pwmf.report.paper.agreement import agreement_answer, agreement_tables
from pwmf.report.paper.claims import claims_table
from pwmf.report.paper.evidence import Evidence
from pwmf.report.paper.plates import originals_figure, plate_figure
from pwmf.report.paper.tables import paper_tables
from pwmf.report.paper.theory import gaussian_results, theory_table
from pwmf.report.paper.theory_figures import centre_figure, similarity_figure
from pwmf.report.pictures import Gallery
from pwmf.report.theorem_figures import theorem1_figure, theorem2_figure
from pwmf.study.layout import Plate
from pwmf.study.model import Study

_DEMO_ANSWER = (
    "This is the paper's experiment on free images that scikit-image bundles, so its numbers "
    "cannot be compared with the paper's. `pwmf run paper` does that."
)


def paper_findings(study: Study, runs: pd.DataFrame, gallery: Gallery) -> Findings:
    """Return the findings of `paper`, `paper-full` or `demo`."""
    evidence = Evidence(study, runs)
    claims = claims_table(evidence)
    counts = Counter(claims.data["verdict"])
    tally = "; ".join(f"{verdict}: {count}" for verdict, count in counts.most_common())
    verdicts = f"Of the paper's {len(claims.data)} claims, by our measurements: {tally}."
    if evidence.experiment.is_papers:
        title, answer = "The PWMF paper, reproduced", [*agreement_answer(evidence), verdicts]
        agreement, off = agreement_tables(evidence)
        leading = [agreement, claims, off]
    else:
        title, answer, leading = (
            "The PWMF experiment on free images",
            [_DEMO_ANSWER, verdicts],
            [claims],
        )
    tables = [*paper_tables(evidence), theory_table(evidence)]
    return Findings(title, answer, leading, tables, _charts(evidence, gallery), formulas=True)


def _charts(evidence: Evidence, gallery: Gallery) -> list[Chart]:
    rate, law = evidence.theorems
    gaussian = gaussian_results(evidence)
    return [
        Chart("figure1", "Figure 1. The original images.", partial(originals_figure, evidence)),
        *(
            Chart(
                plate.name,
                _caption(evidence, plate),
                partial(plate_figure, evidence, gallery, plate),
            )
            for plate in evidence.experiment.plates
        ),
        Chart(
            "theorem1",
            "Theorem 1. The error of v^0 against the number of similar patches.",
            partial(theorem1_figure, rate),
        ),
        Chart(
            "theorem2",
            "Theorem 2. The law of sqrt(n) (v^0 - u) against the predicted mixture.",
            partial(theorem2_figure, law),
        ),
        Chart(
            "similarity",
            "Section 2.3. PSNR against the degree of similarity, with Gaussian noise only.",
            partial(similarity_figure, gaussian),
        ),
        Chart(
            "centre",
            "Section 2.2. What leaving the centre pixel out of the patch gains.",
            partial(centre_figure, gaussian),
        ),
    ]


def _caption(evidence: Evidence, plate: Plate) -> str:
    roles = dict.fromkeys(role for role, _, _ in plate.cases)
    images = " and ".join(evidence.image_label(evidence.experiment.cast[role]) for role in roles)
    number = plate.name.removeprefix("figure")
    lead = (
        f"Figure {number}." if number.isdigit() else "This project's extension, not in the paper."
    )
    subject = f"The centre of {images}" if plate.cropped else f"The whole of {images}"
    return f"{lead} {subject}. Each PSNR is of the whole image, for this one noise draw."
