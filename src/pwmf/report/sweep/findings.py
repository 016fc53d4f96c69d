"""Put a sweep's answer, tables and figures together."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import combinations, groupby, islice

import numpy as np
import pandas as pd

from pwmf.report.findings import Chart, Findings
from pwmf.report.sweep.figures import (
    MAX_LEVELS,
    curves_figure,
    heat_map_figure,
    noise_figure,
    time_figure,
)
from pwmf.report.sweep.selection import Outcome, outcomes, winner
from pwmf.report.sweep.tables import best_table, differences_table, sensitivity_table
from pwmf.study.model import Study, noise_label

MAX_HEAT_MAPS = 6
_LEVELS_IN_ANSWER = 6


def sweep_findings(study: Study, runs: pd.DataFrame) -> Findings:
    """Return the findings of a study file."""
    found = outcomes(study, runs)
    further = [sensitivity_table(found), differences_table(found, study.holdout)]
    return Findings(
        study.name,
        [*_answer(study, found), *study.notices],
        [best_table(found, study.holdout)],
        [table for table in further if table],
        list(_charts(study, found)),
    )


def _answer(study: Study, found: list[Outcome]) -> Iterator[str]:
    levels = [list(at_level) for _, at_level in groupby(found, lambda outcome: outcome.noise)]
    for at_level in levels[:_LEVELS_IN_ANSWER]:
        top = winner(at_level)
        setting = f" with {top.series.variants[top.best].label}" * bool(top.series.axes)
        yield (
            f"At {noise_label(*top.noise)}, the best is {top.series.label}{setting}: "
            f"{top.psnr[top.best]:.2f} dB."
        )
    if len(levels) > _LEVELS_IN_ANSWER:
        yield f"The table has the other {len(levels) - _LEVELS_IN_ANSWER} noise level(s)."
    for series in (series for series in study.series if series.axes):
        own = [outcome for outcome in found if outcome.series is series]
        spans = {name: np.mean([np.ptp(o.through_best(name)) for o in own]) for name in series.axes}
        ranked = ", ".join(f"{n} {spans[n]:.2f} dB" for n in sorted(spans, key=lambda n: -spans[n]))
        sentence = f"For {series.label}, PSNR moves over the swept values of: {ranked}."
        if gains := [(o.held_out - o.rule).mean() for o in own if o.rule is not None]:
            unseen = f" on held-out {study.holdout}s" if study.holdout else ""
            sentence += f" Tuning gains {np.mean(gains):+.2f} dB over its rule{unseen}, on average."
        yield sentence


def _charts(study: Study, found: list[Outcome]) -> Iterator[Chart]:
    levels = {outcome.noise for outcome in found}
    some = f" At most {MAX_LEVELS} noise levels are shown." * (len(levels) > MAX_LEVELS)
    for number, series in enumerate(study.series, 1):
        own = [outcome for outcome in found if outcome.series is series]
        stem = f"{number}-{_slug(series.label)}"
        if series.axes:
            others = ", with the others at their best" * (len(series.axes) > 1)
            caption = f"{series.label}: mean PSNR along each parameter{others}.{some}"
            yield Chart(f"curves-{stem}", caption, partial(curves_figure, own))
        for pair in islice(combinations(series.axes, 2), MAX_HEAT_MAPS):
            caption = f"{series.label}: mean PSNR over {' and '.join(pair)}. A star marks the best."
            name = "-".join(["heatmap", stem, *map(_slug, pair)])
            yield Chart(name, caption + some, partial(heat_map_figure, own, *pair))
    caption = f"PSNR against time, one point for each setting.{some}"
    yield Chart("psnr-time", caption, partial(time_figure, found))
    for along, name in enumerate(("sigma", "p")):
        if len({noise[along] for noise in levels}) > 1:
            caption = f"PSNR against {name}. A swept method has its held-out best."
            yield Chart(f"psnr-{name}", caption, partial(noise_figure, found, along))


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:40]
