"""How closely the paper is reproduced, and which cells are off."""

import pandas as pd

from pwmf.paper.evidence import CELL, Evidence, method_label
from pwmf.paper.layout import EXTENSION
from pwmf.paper.tables.differences import chance_sentence
from pwmf.report.table import Table

OFF_DB = 0.3
"""Cells that differ by more are listed. Most cells vary far less than this between noise draws."""
OFF_DS = 0.03

SIMILARITY = {"printed": "DS (printed settings)", "inferred": "DS"}
_LABELS = {"DS (printed settings)": "DS, printed settings", "DS": "DS, inferred settings"}


def differences(evidence: Evidence) -> pd.DataFrame:
    """Return each distinct cell that is both printed and computed."""
    ds = evidence.similarity_cells
    ds = ds.assign(table=1, p=0.0, method=ds["settings"].map(SIMILARITY), limit=OFF_DS)
    cells = pd.concat([evidence.psnr_cells.assign(limit=OFF_DB), ds]).dropna(subset="difference")
    cells = cells.assign(off=cells["difference"].abs() > cells["limit"])
    kept = ["table", "image", "sigma", "p", "method", "mean", "printed", "difference", "off"]
    order = {name: n for n, name in enumerate(cells["method"].unique())} | {"pwmf": -1}
    return cells[kept].sort_values("method", key=lambda names: names.map(order), kind="stable")


def by_method(cells: pd.DataFrame) -> pd.DataFrame:
    """Summarise `differences`."""
    return (
        cells.assign(distance=cells["difference"].abs())
        .groupby("method", sort=False)
        .agg(
            cells=("distance", "size"),
            mean_absolute=("distance", "mean"),
            largest=("distance", "max"),
            bias=("difference", "mean"),
            off=("off", "sum"),
        )
    )


def agreement_tables(evidence: Evidence) -> list[Table]:
    """Return the summary by method, and the list of cells that are off."""
    cells = differences(evidence)
    summary = by_method(cells).reset_index()
    off = cells[cells["off"]].drop(columns="off")
    return [
        Table.of(
            "agreement",
            "Agreement with the printed values",
            _labelled(summary).round(4),
            {
                "label": ("Method", ""),
                "cells": ("Cells", "d"),
                "mean_absolute": ("Mean absolute difference", ".3f"),
                "largest": ("Largest", ".3f"),
                "bias": ("Mean difference", "+.3f"),
                "off": ("Cells off", "d"),
            },
            "Ours minus the paper's, in dB; the degree of similarity (DS) has no unit. A cell is "
            f"off if it differs by more than {OFF_DB:g} dB, or {OFF_DS:g} in DS.",
            "The inferred settings of DS were chosen to fit Table 1, so only its row for the "
            "printed settings is an independent test. NLMixF's setting for p of 0.4 and above was "
            "fitted to the paper too. Our PARIGI is a later version than the one that the paper "
            "quotes, and MNF and Xiao are reconstructions with assumed parts.",
            *_further_notes(evidence),
        ),
        Table.of(
            "off",
            f"The {len(off)} cells that are off",
            _labelled(off).round(4),
            {
                "label": ("Method", ""),
                "image": ("Image", ""),
                "table": ("Table", "d"),
                "sigma": ("sigma", "g"),
                "p": ("p", "g"),
                "mean": ("Ours", ".2f"),
                "printed": ("Paper", ".2f"),
                "difference": ("Difference", "+.2f"),
            },
            f"Off means more than {OFF_DB} dB, or {OFF_DS} of DS, from the printed value.",
        ),
    ]


def agreement_answer(evidence: Evidence) -> list[str]:
    """Say how closely PWMF is reproduced, and what the differences are made of."""
    if evidence.psnr_cells.empty:
        return ["This study's grid has none of the scores that the paper prints."]
    own = by_method(differences(evidence)).to_dict("index")["pwmf"]
    printed = len(evidence.printed.query("method == 'pwmf' and table < 8").drop_duplicates(CELL))
    lacking = f", of which this study's grid has {own['cells']}" * (own["cells"] < printed)
    draws = (
        f"the mean of {evidence.seeds} noise draws" if evidence.seeds > 1 else "from one noise draw"
    )
    return [
        f"The paper prints {printed} scores for PWMF{lacking}. Ours, each {draws}, differ from "
        "them by "
        f"{own['mean_absolute']:.2f} dB on average, and by {own['largest']:.2f} dB at most.",
        chance_sentence(evidence),
    ]


def _further_notes(evidence: Evidence) -> list[str]:
    cells = evidence.psnr_cells
    quoted = map(method_label, cells[cells["source"] == "quoted"]["method"].unique())
    notes = [f"Only quoted in this study's tables: {', '.join(quoted) or 'none'}."]
    if EXTENSION in evidence.experiment.in_tables and len(cells):
        over_pwmf, over_best = extension_margins(evidence)
        notes.append(
            f"PWMF+, this project's extension, is {over_pwmf.mean():+.2f} dB from the printed PWMF "
            f"values on average, and at worst {over_best.min():+.2f} dB from the best value "
            "printed for a cell."
        )
    return notes


def extension_margins(evidence: Evidence) -> tuple[pd.Series, pd.Series]:
    """Return the extension's lead in each cell over the printed PWMF, and over the best printed."""
    cells = evidence.psnr_cells.pivot(index=["image", "sigma", "p"], columns="method")
    ours, printed = cells["mean"][EXTENSION], pd.DataFrame(cells["printed"])
    return ours - printed["pwmf"], ours - printed.max(axis="columns")


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    labels = [_LABELS.get(name) or method_label(name) for name in frame["method"]]
    return frame.assign(label=labels)
