"""Put a built-in study's answer, tables and figures together."""

from collections import Counter
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from pwmf.core.errors import InputError
from pwmf.filters.registry import METHOD_NAMES
from pwmf.paper.evidence import Evidence, method_label
from pwmf.paper.layout import BUILT_IN, EXTENSION, ImageGrid
from pwmf.paper.studies import case_of, extra_labels
from pwmf.report.contents import Chart, Findings, Place, Report
from pwmf.report.conventions import scoring_note
from pwmf.report.table import Table

_DEMO_ANSWER = (
    "This is the paper's experiment on free images that scikit-image bundles, so its numbers "
    "cannot be compared with the paper's. `pwmf run paper` does that."
)
_COMPARISONS = {
    "agreement": "Our PSNR against the paper's, for each cell of Tables 3-7 that we compute.",
    "differences": "The differences, by image and noise level.",
}
_PLOTS = {
    "theorem1": "Theorem 1. The error of v^0 against the number of similar patches.",
    "theorem2": "Theorem 2. The law of sqrt(n) (v^0 - u) against the predicted mixture.",
    "similarity": "Section 2.3. PSNR against the degree of similarity, with Gaussian noise only.",
    "centre": "Section 2.2. What leaving the centre pixel out of the patch gains.",
}
_WITHOUT_PSNR = ("table1", "table2", "table8")


def figure_names(study: str) -> list[str]:
    """Return the names of a built-in study's figures, without reading the study."""
    experiment = BUILT_IN[study]
    compared = _COMPARISONS if experiment.is_papers else ()
    return [*compared, "figure1", *(grid.name for grid in experiment.image_grids), *_PLOTS]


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
        planned = sum(len(series) for series in self.study.series if series.label not in extra)
        return (~self.runs["label"].isin(extra)).sum() == planned

    def findings(self) -> Findings:
        def noted(tables: list[Table]) -> list[Table]:
            note = scoring_note(self.study)
            return [
                it if it.name in _WITHOUT_PSNR else replace(it, notes=(*it.notes, note))
                for it in tables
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
        originals = Chart("Figure 1. The original images.", partial(self._draw_grid, None))
        grids = {it.name: self._grid_chart(it) for it in BUILT_IN[self.study.name].image_grids}
        plots = {name: Chart(text, partial(self._plot, name)) for name, text in _PLOTS.items()}
        compared = _COMPARISONS.items() if BUILT_IN[self.study.name].is_papers else ()
        leading = {n: Chart(text, partial(self._compare, n), Place.ANSWER) for n, text in compared}
        return leading | {"figure1": originals} | grids | plots

    def picture_label(self, label: str) -> str:
        mark = " (our extension)" * (label == EXTENSION)
        return method_label(label) + mark if label in METHOD_NAMES else label

    def _grid_chart(self, grid: ImageGrid) -> Chart:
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
        return Chart(
            f"{lead} The {'centre' if grid.cropped else 'whole'} of {images}. "
            "Each PSNR is of the whole image, for this one noise draw.",
            partial(self._draw_grid, grid),
        )

    def _draw_grid(self, grid: ImageGrid | None) -> Any:
        from pwmf.paper.figures import grid_figure, originals_figure

        if grid is None:
            return originals_figure(self.evidence)
        return grid_figure(self.evidence, self.outcomes, grid)

    def _compare(self, name: str) -> Any:
        from pwmf.paper.figures import agreement_figure, difference_map

        return (agreement_figure if name == "agreement" else difference_map)(self.evidence)

    def _plot(self, name: str) -> Any:
        from pwmf.paper.figures import gaussian_plots, theorem_plots
        from pwmf.paper.theory import gaussian_results

        if name == "theorem1":
            return theorem_plots.theorem1_figure(self.evidence.theorems[0])
        if name == "theorem2":
            return theorem_plots.theorem2_figure(self.evidence.theorems[1])
        draw = (
            gaussian_plots.centre_figure if name == "centre" else gaussian_plots.similarity_figure
        )
        return draw(gaussian_results(self.evidence))
