"""Put a sweep's answer, tables and figures together."""

import re
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import combinations, groupby, islice
from typing import Any

import numpy as np

from pwmf.report.contents import Chart, Findings, Report
from pwmf.report.sweep.best_settings import MAX_LEVELS, Outcome, outcomes, span, winner
from pwmf.report.sweep.leaderboard import leaderboard
from pwmf.report.sweep.tables import best_table, differences_table, sensitivity_table
from pwmf.study.spec.model import Series, Study

MAX_HEAT_MAPS = 6
_LEVELS_IN_ANSWER = 6


class SweepReport(Report):
    """The report of a study file."""

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return outcomes(self.study, self.runs)

    @cached_property
    def outcomes_by_set(self) -> dict[str, list[Outcome]]:
        """The images that came with no set or glob are one set."""
        sets = self.runs["image_set"].fillna("")
        names = list(dict.fromkeys(image.set for image in self.study.images))
        if len(names) == 1:
            return {names[0] or "all": self.outcomes}
        return {name or "others": outcomes(self.study, self.runs[sets == name]) for name in names}

    def findings(self) -> Findings:
        study, found = self.study, self.outcomes
        board, best = leaderboard(study, self.outcomes_by_set), best_table(found, study.holdout)
        is_swept = any(it.axes for it in study.series)
        leading = [board] * (len(study.series) > 1 or not is_swept) + [best] * is_swept
        others = [table for table in (board, best) if all(table is not it for it in leading)]
        return Findings(
            study.name,
            [*_answer(study, found), *study.notices],
            leading,
            [*others, sensitivity_table(found), differences_table(found, study.holdout)],
        )

    def charts(self) -> dict[str, Chart]:
        levels, charts = {case.noise for case in self.study.seeds}, {}
        some = f" At most {MAX_LEVELS} noise levels are shown." * (len(levels) > MAX_LEVELS)
        for number, series in enumerate(self.study.series, 1):
            stem = f"{number}-{_slug(series.label)}"
            if series.axes:
                others = ", with the others at their best" * (len(series.axes) > 1)
                caption = f"{series.label}: mean PSNR along each parameter{others}.{some}"
                charts[f"curves-{stem}"] = Chart(caption, partial(self._draw, "curves", series))
            for pair in islice(combinations(series.axes, 2), MAX_HEAT_MAPS):
                caption = f"{series.label}: mean PSNR over {' and '.join(pair)}."
                charts["-".join(["heatmap", stem, *map(_slug, pair)])] = Chart(
                    f"{caption} A star marks the best.{some}",
                    partial(self._draw, "heat_map", series, *pair),
                )
        if len(self.study.series) > 1 and len(self.study.images) > 1:
            caption = f"Each method's gain over {self.study.series[0].label} on each image.{some}"
            charts["psnr-gain"] = Chart(
                caption, partial(self._draw, "gain", None, self.study.series[0].label)
            )
        caption = f"PSNR against time, one point for each setting.{some}"
        charts["psnr-time"] = Chart(caption, partial(self._draw, "time", None))
        for along, name in enumerate(("sigma", "p")):
            if len({noise[along] for noise in levels}) > 1:
                caption = f"PSNR against {name}. A swept method has its held-out best."
                charts[f"psnr-{name}"] = Chart(caption, partial(self._draw, "noise", None, along))
        return charts

    def _draw(self, kind: str, series: Series | None, *arguments: Any) -> Any:
        from pwmf.report.sweep import figures  # matplotlib is slow to import

        found = [each for each in self.outcomes if series is None or each.series is series]
        if not found:
            return figures.empty_figure()
        return getattr(figures, f"{kind}_figure")(found, *arguments)


def _answer(study: Study, found: list[Outcome]) -> Iterator[str]:
    levels = [list(at_level) for _, at_level in groupby(found, lambda outcome: outcome.noise)]
    for at_level in levels[:_LEVELS_IN_ANSWER]:
        top = winner(at_level)
        setting = f" with {top.series.variants[top.best].label}" * bool(top.series.axes)
        yield (
            f"At {top.noise.label}, the best is {top.series.label}{setting}: "
            f"{top.psnr[top.best]:.2f} dB."
        )
    if len(levels) > _LEVELS_IN_ANSWER:
        yield f"The table has the other {len(levels) - _LEVELS_IN_ANSWER} noise level(s)."
    for series in (series for series in study.series if series.axes):
        own = [outcome for outcome in found if outcome.series is series]
        if not own:
            continue
        spans = {name: np.mean([span(o.through_best(name)) for o in own]) for name in series.axes}
        ranked = sorted(spans, key=lambda name: -spans[name])
        moves = ", and ".join(f"by {spans[name]:.2f} dB with {name}" for name in ranked)
        sentence = f"Over the swept values, the PSNR of {series.label} moves {moves}."
        if gains := [(o.held_out - o.rule).mean() for o in own if o.rule is not None]:
            unseen = f" on held-out {study.holdout}s" if study.holdout else ""
            sentence += f" Tuning gains {np.mean(gains):+.2f} dB over its rule{unseen}, on average."
        yield sentence


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:40]
