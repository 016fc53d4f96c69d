"""A sweep's tables: the best parameters, how much each matters, and paired differences."""

import math
from itertools import combinations, groupby
from typing import Any

import numpy as np

from pwmf.report.escaping import NO_VALUE
from pwmf.report.sweep.best_settings import CONFIDENCE, PERFECT_DB, Outcome, paired_interval, span
from pwmf.report.table import Table
from pwmf.study.spec.model import is_ordered, value_label

_INTERVAL = {"low": (f"{CONFIDENCE:.0%} from", "+.2f"), "high": ("to", "+.2f")}
_NO_INTERVAL = dict.fromkeys(("difference", "low", "high"), math.nan)


def best_table(outcomes: list[Outcome], holdout: str | None) -> Table:
    """Return each method's best setting at each noise level, and its gain over the rule."""
    rows = []
    for outcome in outcomes:
        variant, rule = outcome.series.variants[outcome.best], outcome.rule
        gain = _NO_INTERVAL if rule is None else paired_interval(outcome.held_out, rule)
        rows.append(
            _where(outcome)
            | {
                "parameters": variant.label,
                "psnr": outcome.psnr[outcome.best],
                "held_out_psnr": outcome.held_out.mean() if outcome.units > 1 else math.nan,
                "rule_psnr": math.nan if rule is None else rule.mean(),
                "gain": gain["difference"],
                "low": gain["low"],
                "high": gain["high"],
                "seconds": outcome.seconds[outcome.best],
            }
        )
    shown = {"noise": ("Noise", ""), "method": ("Method", "")}
    shown |= {"parameters": ("Best parameters", ""), "psnr": ("PSNR", ".2f")}
    notes = ["PSNR is the mean in dB over all images and seeds, and seconds are a median."]
    if any(outcome.held_out.max() == PERFECT_DB for outcome in outcomes):
        notes.append(f"An exact result, whose PSNR is infinite, counts as {PERFECT_DB:g} dB.")
    if any(outcome.series.axes for outcome in outcomes):
        shown |= {"held_out_psnr": ("Held out", ".2f")}
        notes.append(
            f"Held out: each {holdout} is scored with the parameters that are best on the other "
            f"{holdout}s."
            if holdout
            else "With one image and one seed nothing can be held out, so the gain is optimistic."
        )
    if any(outcome.series.axes and outcome.rule is not None for outcome in outcomes):
        shown |= {"rule_psnr": ("Rule", ".2f"), "gain": ("Gain", "+.2f"), **_INTERVAL}
        notes.append("Rule is the PSNR with default parameters, and Gain is what tuning adds.")
    shown["seconds"] = ("Seconds", ".3g")
    return Table.of("best", "The best parameters", rows, shown, *notes)


def sensitivity_table(outcomes: list[Outcome]) -> Table:
    """Return how far PSNR falls along each swept axis."""
    rows = [
        _where(outcome)
        | {
            "parameter": name,
            "best": value_label(values[np.nanargmax(curve)]),
            "worst": value_label(values[np.nanargmin(curve)]),
            "span": span(curve),
            "at_edge": _at_edge(values, curve),
        }
        for outcome in outcomes
        for name, values in outcome.series.axes.items()
        for curve in [outcome.through_best(name)]
    ]
    shown = {
        name: (name.capitalize(), "") for name in ("noise", "method", "parameter", "best", "worst")
    }
    shown |= {"span": ("Span (dB)", ".2f"), "at_edge": ("Best at an end", "")}
    note = (
        "Span is the best minus the worst PSNR along one parameter, with the others at their "
        "best. If the best value is at an end of its list, a wider sweep may find a better one."
    )
    title = "How much each parameter matters"
    return Table.of("sensitivity", title, rows, shown, note if rows else "No parameter is swept.")


def differences_table(outcomes: list[Outcome], holdout: str | None) -> Table:
    """Return the paired difference of each two methods at each noise level."""
    rows = [
        _where(first)
        | {"other": second.series.label}
        | paired_interval(first.held_out, second.held_out)
        for _, at_level in groupby(outcomes, lambda outcome: outcome.noise)
        for first, second in combinations(at_level, 2)
    ]
    shown = {"noise": ("Noise", ""), "method": ("Method", ""), "other": ("Less", "")}
    shown |= {"difference": ("Difference (dB)", "+.2f"), **_INTERVAL, "units": ("Pairs", "d")}
    note = (
        f"Paired by {holdout}, on the same noisy images. A swept method has its held-out PSNR."
        if holdout
        else "One image and one seed give no interval."
    )
    title = "Paired differences between methods"
    return Table.of("differences", title, rows, shown, note if rows else "There is one method.")


def _at_edge(values: list[Any], curve: np.ndarray) -> str:
    if not is_ordered(values) or not span(curve):
        return NO_VALUE
    return "yes" if np.nanargmax(curve) in (0, len(values) - 1) else "no"


def _where(outcome: Outcome) -> dict[str, Any]:
    return outcome.noise._asdict() | {"noise": outcome.noise.label, "method": outcome.series.label}
