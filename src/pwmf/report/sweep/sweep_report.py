"""Put a sweep's answer, tables and figures together."""

from dataclasses import replace

from pwmf.report.contents import Chart, Findings, Report
from pwmf.report.conventions import scoring_note
from pwmf.report.sweep.ablation import ablation_table
from pwmf.report.sweep.answer import answer
from pwmf.report.sweep.caveats import caveat, left_out_notes
from pwmf.report.sweep.charts import SweepCharts
from pwmf.report.sweep.leaderboard import leaderboard
from pwmf.report.sweep.per_image import per_image_table
from pwmf.report.sweep.tables import best_table, differences_table, sensitivity_table
from pwmf.report.table import Table
from pwmf.study.results.failures import describe_failed_trials


class SweepReport(Report):
    """The report of a study file."""

    def findings(self) -> Findings:
        study, found = self.study, self.outcomes
        shared = (scoring_note(study), *caveat(study))
        leading, others = list[Table](), list[Table]()
        for table, is_leading in (
            (ablation_table(study, found), any(series.ablation for series in study.series)),
            (leaderboard(study, found, self.origins), True),
            (per_image_table(study, found), False),
            (sensitivity_table(study, found), False),
            (differences_table(study, found), False),
            (best_table(study, found), any(series.axes for series in study.series)),
        ):
            noted = replace(table, notes=(*table.notes, *shared))
            (leading if is_leading else others).append(noted)
        return Findings(
            study.name,
            [*answer(study, found), *describe_failed_trials(self.folder), *study.notices],
            leading,
            others,
        )

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self.study.cautions, *left_out_notes(self.outcomes)]

    def charts(self) -> dict[str, Chart]:
        return dict(SweepCharts(self.folder, lambda: self.outcomes))
