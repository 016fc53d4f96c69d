"""How closely the paper is reproduced, which cells are off, and what the differences consist of."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.paper.evidence import CELL, Evidence, method_label
from pwmf.paper.layout import EXTENSION
from pwmf.report.table import Table

# What the differences from the printed values consist of: chance, the image and the method.


SHARED_METHODS = ("pwmf", "trif", "nlmixf", "rold-epr")
"""Those that are run on at least five images, in the version that the paper ran."""
DEVIATIONS = 3

# benchmarks/shared_draw.py measures both statements.
_OFFSETS_ARE_NO_EVIDENCE = (
    "Such offsets do not show that the image files differ, as they also arise by chance if an "
    "image's cells share one noise draw. Only our Peppers512 is known not to be the authors' file: "
    "it lacks the black top row and left column that they describe."
)


class DifferenceParts(NamedTuple):
    """Each cell's difference, as an offset of its image, one of its method, and a remainder."""

    cells: pd.DataFrame
    by_image: pd.Series
    by_method: pd.Series
    """Their mean over the cells is 0."""

    def share(self, part: str) -> float:
        """Return how much of the sum of squared differences goes when a part is fitted too."""
        left = {
            "difference": self.cells["difference"],
            "image": self.cells["difference"] - self.cells["image_alone"],
            "method": self.cells["remainder"],
        }
        squares = {name: float((values**2).sum()) for name, values in left.items()}
        taken = {
            "image": squares["difference"] - squares["image"],
            "method": squares["image"] - squares["method"],
            "remainder": squares["method"],
        }
        return taken[part] / (squares["difference"] or 1)


def split_differences(cells: pd.DataFrame) -> DifferenceParts:
    """Fit difference = image + method by least squares."""
    cells = cells[cells["method"].isin(SHARED_METHODS)].dropna(subset="difference")
    images, methods = (pd.get_dummies(cells[name], dtype=float) for name in ("image", "method"))
    fitted = np.linalg.lstsq(np.hstack([images, methods]), cells["difference"].to_numpy())[0]
    by_image = pd.Series(fitted[: images.shape[1]], images.columns)
    by_method = pd.Series(fitted[images.shape[1] :], methods.columns)
    shift = cells["method"].map(by_method).mean()
    by_image, by_method = by_image + shift, by_method - shift
    explained = cells["image"].map(by_image) + cells["method"].map(by_method)
    parts = {
        "image_alone": cells.groupby("image")["difference"].transform("mean"),
        "remainder": cells["difference"] - explained,
    }
    return DifferenceParts(cells.assign(**parts), by_image, by_method)


def beyond_chance(cells: pd.DataFrame) -> tuple[int, float]:
    """Count the cells that are over three deviations off, and how many chance would put there.

    The paper prints one draw. Our mean and deviation come from a few, so the law is Student's.
    """
    from scipy.special import stdtr  # slow to import

    draws = cells["seeds"]
    chance = 2 * stdtr(draws - 1, -DEVIATIONS / np.sqrt(1 + 1 / draws))
    return int((cells["difference"].abs() > DEVIATIONS * cells["std"]).sum()), float(chance.sum())


def splits_by_noise(cells: pd.DataFrame) -> dict[str, DifferenceParts]:
    """Fit mixed noise and impulses alone apart, since an image's offset differs between them."""
    is_mixed = cells["sigma"] > 0
    kinds = {"mixed noise": cells[is_mixed], "impulses alone": cells[~is_mixed]}
    return {kind: split_differences(own) for kind, own in kinds.items() if len(own)}


def chance_sentence(evidence: Evidence) -> str:
    """Say whether the noise draws explain PWMF's differences, and what else does."""
    cells = evidence.psnr_cells
    shares = [split.share("image") for split in splits_by_noise(cells).values()]
    offsets = "The table `offsets` splits the differences by image and by method."
    if len(shares) == 2:
        offsets = (
            f"An offset for each image accounts for {shares[0]:.0%} of the squared differences in "
            f"mixed noise, and {shares[1]:.0%} with impulses alone. {_OFFSETS_ARE_NO_EVIDENCE}"
        )
    if evidence.seeds < 2:
        return offsets
    own = cells[cells["method"] == "pwmf"]
    count, expected = beyond_chance(own)
    return (
        f"The standard deviation between noise draws is typically {own['std'].median():.2f} dB. "
        f"Of the scores, {count} differ by more than {DEVIATIONS} such deviations, where chance "
        f"gives about {expected:.0f}. {offsets}"
    )


def offsets_table(evidence: Evidence) -> Table:
    """Return the offsets of the images and the methods, and what they leave."""
    splits = splits_by_noise(evidence.psnr_cells)
    rows = [
        {"noise": kind, "part": part, "name": name, "label": label(str(name)), "offset": offset}
        | {"cells": len(own), "remainder": float(np.sqrt((own["remainder"] ** 2).mean()))}
        for kind, split in splits.items()
        for part, offsets, label in (
            ("image", split.by_image, evidence.image_label),
            ("method", split.by_method, method_label),
        )
        for name, offset in offsets.items()
        for own in [split.cells[split.cells[part] == name]]
    ]
    shown = {"noise": ("Noise", ""), "part": ("Part", ""), "label": ("Of", "")}
    shown |= {"cells": ("Cells", "d"), "offset": ("Offset (dB)", "+.2f")}
    shown |= {"remainder": ("RMS remainder (dB)", ".2f")}
    both = []
    if len(splits) > 1:
        both = [_shares("both kinds in one fit", split_differences(evidence.psnr_cells))]
    notes = [
        "Each difference from the paper is fitted as an offset of its image plus one of its "
        "method.",
        *(_shares(kind, split) for kind, split in splits.items()),
        *both,
        f"{_OFFSETS_ARE_NO_EVIDENCE} An image with few cells has an offset that is poorly known.",
    ]
    data = pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(shown))
    title = "The differences from the paper, by image and by method"
    return Table.of("offsets", title, data.round(4), shown, *notes)


def _shares(kind: str, split: DifferenceParts) -> str:
    cells = split.cells
    chance = (cells["std"] ** 2 * (1 + 1 / cells["seeds"])).sum() / (cells["difference"] ** 2).sum()
    draws = f" The noise draws would by themselves give {chance:.0%}." if chance > 0 else ""
    return (
        f"For {kind}, the images account for {split.share('image'):.0%} of the sum of the squares "
        f"and the methods for {split.share('method'):.0%} more; {split.share('remainder'):.0%} "
        f"remains.{draws}"
    )


# How closely the paper is reproduced, and which cells are off.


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
