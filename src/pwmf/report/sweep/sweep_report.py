"""Put a sweep's answer, tables and figures together."""

from dataclasses import replace

from pwmf.report.contents import Chart, Findings, Report
from pwmf.report.conventions import scoring_note
from pwmf.report.sweep.answer import answer
from pwmf.report.sweep.caveats import caveat, left_out_notes
from pwmf.report.sweep.charts import SweepCharts
from pwmf.report.sweep.leaderboard import leaderboard
from pwmf.report.sweep.per_image import per_image_table
from pwmf.report.sweep.tables import best_table, differences_table, sensitivity_table
from pwmf.study.results.failures import describe_failed_trials


class SweepReport(Report):
    """The report of a study file."""

    def findings(self) -> Findings:
        study, found = self.study, self.outcomes
        board, best = leaderboard(study, found), best_table(study, found)
        is_tuned = any(series.axes for series in study.series)
        others = [
            per_image_table(study, found),
            sensitivity_table(study, found),
            differences_table(study, found),
        ]
        shared = (scoring_note(study), *caveat(study))
        board, best, *others = (
            replace(it, notes=(*it.notes, *shared)) for it in (board, best, *others)
        )
        return Findings(
            study.name,
            [*answer(study, found), *describe_failed_trials(self.folder), *study.notices],
            [board, best] if is_tuned else [board],
            others if is_tuned else [*others, best],
        )

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self.study.cautions, *left_out_notes(self.outcomes)]

    def charts(self) -> dict[str, Chart]:
        return dict(SweepCharts(self.folder, lambda: self.outcomes))
