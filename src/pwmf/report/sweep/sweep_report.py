"""Put a sweep's answer, tables and figures together."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, islice
from typing import TYPE_CHECKING, Any

from pwmf.report.contents import Chart, Findings, PagePart, Report
from pwmf.report.conventions import scoring_note
from pwmf.report.outcomes import Outcomes, sorted_levels
from pwmf.report.sweep import figures
from pwmf.report.sweep.answer import answer, caveat, left_out_notes
from pwmf.report.sweep.columns import restoration_scores
from pwmf.report.sweep.crops import crops_figure
from pwmf.report.sweep.leaderboard import leaderboard, per_image_table
from pwmf.report.sweep.tables import (
    ablation_table,
    best_table,
    differences_table,
    sensitivity_table,
)
from pwmf.report.table import Table
from pwmf.scores.score import Score
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import describe_failed_trials
from pwmf.study.spec.model import MAX_LEVELS, RunGroup

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MAX_HEAT_MAPS = 6
_SCORES_IN_A_FIGURE = 4

Draw = Callable[..., "Figure"]
Charts = Iterator[tuple[str, Chart]]


class SweepCharts:
    """Which figures a sweep has. Their names follow from the study alone."""

    def __init__(self, folder: ResultsFolder, outcomes: Callable[[], Outcomes]) -> None:
        study = folder.study
        self._folder, self._study, self._outcomes = folder, study, outcomes
        self._levels, self._scores = sorted_levels(study), restoration_scores(study)
        is_cut = len({(case.image.set, case.noise) for case in study.seeds_by_case}) > MAX_LEVELS
        self._limit = f" At most {MAX_LEVELS} noise levels or sets are shown." if is_cut else ""

    def __iter__(self) -> Charts:
        chosen = (
            "the study names" if self._study.details else "has the most detail in the clean image"
        )
        caption = (
            f"The region that {chosen}, enlarged. Each score is of the whole image, for this "
            "one noise draw."
        )
        yield "crops", Chart(caption, self._crops, PagePart.PICTURES)
        compared = [named for score in self._scores for named in self._comparisons(score)]
        yield from (named for named in compared if not named[0].endswith("-time"))
        for number, method in enumerate(self._study.methods.values(), 1):
            if method.axes:
                yield from self._of_tuning(method, f"{number}-{_slug(method.label)}")
        yield from (named for named in compared if named[0].endswith("-time"))

    def _comparisons(self, score: Score) -> Charts:
        study, heading = self._study, score.heading
        place = PagePart.FIGURES if score.name == study.objective_name else PagePart.FOLDED

        def chart(caption: str, figure: Draw, *arguments: Any, at: PagePart = place) -> Chart:
            return Chart(
                caption + self._limit, partial(self._compare, figure, score, *arguments), at
            )

        first, *others = study.methods
        if others and sum(image.split == "test" for image in study.images) > 1:
            caption = f"Each method's {heading} minus that of {first}, on each image."
            yield f"{score.name}-gain", chart(caption, figures.gain_figure, first)
        on_a_line = set()
        across = f"{heading} at each noise level."
        for name in dict.fromkeys(name for level in self._levels for name in level.numbers):
            levels = [level for level in self._levels if name in level.numbers]
            stem = name if name in ("sigma", "p") else f"noise_{_slug(name)}"
            if min(Counter(level.label_without(name) for level in levels).values()) > 1:
                on_a_line |= set(levels)
                yield (
                    f"{score.name}-{stem}",
                    chart(f"{heading} against {name}.", figures.noise_figure, name),
                )
            elif (
                stem == name
                and score.name == "psnr"
                and len({level.numbers[name] for level in levels}) > 1
            ):
                # A script may ask for this name, which any study with several values has.
                yield f"psnr-{name}", chart(across, figures.levels_figure, at=PagePart.FILE_ONLY)
        if len(self._levels) > 1 and len(on_a_line) < len(self._levels):
            yield f"{score.name}-levels", chart(across, figures.levels_figure)
        if study.shows_time:
            caption = f"{heading} against time, one point for each setting."
            yield (
                f"{score.name}-time",
                chart(caption, figures.time_figure, at=place if others else PagePart.FOLDED),
            )

    def _of_tuning(self, method: RunGroup, stem: str) -> Charts:
        label, heading = method.label, self._study.objective.heading
        images = " on the images of tune_on" if self._study.has_tuning_images else ""
        scores = self._scores[:_SCORES_IN_A_FIGURE]

        def chart(
            caption: str, figure: Draw, *arguments: Any, at: PagePart = PagePart.FIGURES
        ) -> Chart:
            draw = partial(self._tune, figure, label, *arguments)
            return Chart(f"{label}: {caption}{self._limit}", draw, at)

        if method.is_searched:
            caption = f"the best {heading}{images} against the number of trials."
            yield f"search-{stem}", chart(caption, figures.progress_figure)
            caption = f"each trial's scores{images} against each parameter. A star marks the best."
            yield f"trials-{stem}", chart(caption, figures.trials_figure, scores)
            return
        others = ", with the others at their best" if len(method.axes) > 1 else ""
        yield (
            f"curves-{stem}",
            chart(
                f"the scores{images} along each parameter{others}.", figures.curves_figure, scores
            ),
        )
        for pair in islice(combinations(method.axes, 2), MAX_HEAT_MAPS):
            caption = f"mean {heading}{images} over {' and '.join(pair)}. A star marks the best."
            name = "-".join(["heatmap", stem, *map(_slug, pair)])
            yield name, chart(caption, figures.heat_map_figure, *pair, at=PagePart.FOLDED)

    def _crops(self) -> "Figure":
        return crops_figure(self._outcomes(), self._folder)

    def _compare(self, figure: Draw, *arguments: Any) -> "Figure":
        found = self._outcomes()
        return figure(found, *arguments) if found.judged else figures.empty_figure()

    def _tune(self, figure: Draw, label: str, *arguments: Any) -> "Figure":
        tunings = [tuning for tuning in self._outcomes().tunings if tuning.method.label == label]
        return figure(tunings, *arguments) if tunings else figures.empty_figure()


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:40]


class SweepReport(Report):
    """The report of a study file."""

    def findings(self) -> Findings:
        study, found = self.study, self.outcomes
        shared = (scoring_note(study), *caveat(study))
        leading, others = list[Table](), list[Table]()
        for table, is_leading in (
            (
                ablation_table(study, found),
                any(run_group.ablation for run_group in study.run_groups),
            ),
            (leaderboard(study, found, self.origins), True),
            (per_image_table(study, found), False),
            (sensitivity_table(study, found), False),
            (differences_table(study, found), False),
            (best_table(study, found), any(run_group.axes for run_group in study.run_groups)),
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
