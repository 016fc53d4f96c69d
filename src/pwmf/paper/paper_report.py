"""Put a built-in study's answer, tables and figures together."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

from pwmf.core.errors import InputError
from pwmf.filters.registry import METHOD_NAMES
from pwmf.paper.evidence import Evidence, method_label
from pwmf.paper.layout import BUILT_IN, EXTENSION, ImageGrid
from pwmf.paper.studies import case_of, extra_labels
from pwmf.report.contents import Chart, Findings, PagePart, Report
from pwmf.report.conventions import scoring_note
from pwmf.report.table import Table

_DEMO_ANSWER = (
    "This is the paper's experiment on free images that scikit-image bundles, so its numbers "
    "cannot be compared with the paper's. `pwmf run paper` does that."
)
_WITHOUT_PSNR = ("table1", "table2", "table8")


def figure_names(study: str) -> list[str]:
    """Return the names of a built-in study's figures, without reading the study."""
    experiment = BUILT_IN[study]
    compared = ("agreement", "differences") if experiment.is_papers else ()
    grids = (grid.name for grid in experiment.image_grids)
    return [*compared, "figure1", *grids, "theorem1", "theorem2", "similarity", "centre"]


class PaperReport(Report):
    """The report of `paper`, `paper-full` or `demo`.

    The tables, the figures and the page are jobs of their own, so each imports what it needs.
    """

    has_formulas = True

    @cached_property
    def evidence(self) -> Evidence:
        if not self._has_papers_runs():
            raise InputError("the paper's tables need every run; `pwmf report` shows what there is")
        return Evidence(self.folder, self.runs)

    def can_be_made(self) -> bool:
        files = ("similarity.csv", "timing.csv", "work/theorems.json")
        return self._has_papers_runs() and all((self.folder.path / name).exists() for name in files)

    def _has_papers_runs(self) -> bool:
        """A failure of one of `extra_methods` leaves a gap only in its own row."""
        extra = extra_labels(self.study)
        planned = sum(
            len(run_group) for run_group in self.study.run_groups if run_group.label not in extra
        )
        return (~self.runs["label"].isin(extra)).sum() == planned

    def findings(self) -> Findings:
        def noted(tables: list[Table]) -> list[Table]:
            note = scoring_note(self.study)
            return [
                table if table.name in _WITHOUT_PSNR else replace(table, notes=(*table.notes, note))
                for table in tables
            ]

        found = self._findings()
        return replace(found, leading=noted(found.leading), tables=noted(found.tables))

    def _findings(self) -> Findings:
        from pwmf.paper.agreement import agreement_answer, agreement_tables, offsets_table
        from pwmf.paper.claims import claims_table
        from pwmf.paper.tables import paper_tables
        from pwmf.paper.theory import theory_table

        evidence = self.evidence
        claims, tables = claims_table(evidence), [*paper_tables(evidence), theory_table(evidence)]
        counts = Counter(claims.data["verdict"])
        tally = "; ".join(f"{verdict} ({count})" for verdict, count in counts.most_common())
        verdicts = f"The {len(claims.data)} claims below get these verdicts: {tally}."
        if not evidence.experiment.is_papers:
            title = "The PWMF experiment on free images"
            return Findings(title, [_DEMO_ANSWER, verdicts], [claims], tables)
        answer, (agreement, off) = agreement_answer(evidence), agreement_tables(evidence)
        title = "The PWMF paper, reproduced"
        summarised = [agreement, offsets_table(evidence), off]
        return Findings(title, [*answer, verdicts], [claims], summarised + tables, len(summarised))

    def charts(self) -> dict[str, Chart]:
        from pwmf.paper import figures
        from pwmf.paper.theory import gaussian_results

        def grid_chart(grid: ImageGrid) -> Chart:
            return Chart(
                self._caption_of(grid),
                lambda: figures.grid_figure(self.evidence, self.outcomes, grid),
            )

        charts = {
            "agreement": Chart(
                "Our PSNR against the paper's, for each cell of Tables 3-7 that we compute.",
                lambda: figures.agreement_figure(self.evidence),
                PagePart.ANSWER,
            ),
            "differences": Chart(
                "The differences, by image and noise level.",
                lambda: figures.difference_map(self.evidence),
                PagePart.ANSWER,
            ),
            "figure1": Chart(
                "Figure 1. The original images.", lambda: figures.originals_figure(self.evidence)
            ),
            **{grid.name: grid_chart(grid) for grid in BUILT_IN[self.study.name].image_grids},
            "theorem1": Chart(
                "Theorem 1. The error of v^0 against the number of similar patches.",
                lambda: figures.theorem1_figure(self.evidence.theorems[0]),
            ),
            "theorem2": Chart(
                "Theorem 2. The law of sqrt(n) (v^0 - u) against the predicted mixture.",
                lambda: figures.theorem2_figure(self.evidence.theorems[1]),
            ),
            "similarity": Chart(
                "Section 2.3. PSNR against the degree of similarity, with Gaussian noise only.",
                lambda: figures.similarity_figure(gaussian_results(self.evidence)),
            ),
            "centre": Chart(
                "Section 2.2. What leaving the centre pixel out of the patch gains.",
                lambda: figures.centre_figure(gaussian_results(self.evidence)),
            ),
        }
        return {name: charts[name] for name in figure_names(self.study.name)}

    def picture_label(self, label: str) -> str:
        mark = " (our extension)" * (label == EXTENSION)
        return method_label(label) + mark if label in METHOD_NAMES else label

    def _caption_of(self, grid: ImageGrid) -> str:
        cases = [case_of(self.study, *cell) for cell in grid.cases]
        images = " and ".join(dict.fromkeys(case.image.name for case in cases))
        if BUILT_IN[self.study.name].is_papers:
            images = images.title().replace("And", "and")
        number = grid.name.removeprefix("figure")
        lead = (
            f"Figure {number}."
            if number.isdigit()
            else "This project's extension, not in the paper."
        )
        return (
            f"{lead} The {'centre' if grid.cropped else 'whole'} of {images}. "
            "Each PSNR is of the whole image, for this one noise draw."
        )
