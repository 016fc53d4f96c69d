"""What the differences from the printed values consist of: chance, the image and the method."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from pwmf.paper.evidence import Evidence, method_label
from pwmf.report.table import Table

SHARED_METHODS = ("pwmf", "trif", "nlmixf", "rold-epr")
"""Those that are run on at least five images, in the version that the paper ran."""
DEVIATIONS = 3


class Split(NamedTuple):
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


def split_differences(cells: pd.DataFrame) -> Split:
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
    return Split(cells.assign(**parts), by_image, by_method)


def beyond_chance(cells: pd.DataFrame) -> tuple[int, float]:
    """Count the cells that are over three deviations off, and how many chance would put there.

    The paper prints one draw. Our mean and deviation come from a few, so the law is Student's.
    """
    draws = cells["seeds"]
    chance = 2 * stdtr(draws - 1, -DEVIATIONS / np.sqrt(1 + 1 / draws))
    return int((cells["difference"].abs() > DEVIATIONS * cells["std"]).sum()), float(chance.sum())


def chance_sentence(evidence: Evidence) -> str:
    """Say whether the noise draws explain PWMF's differences, and what else does."""
    cells, split = evidence.psnr_cells, split_differences(evidence.psnr_cells)
    shares = (
        f"One offset for each image, shared by the methods, accounts for {split.share('image'):.0%} "
        "of the squared differences; what causes those offsets is not known."
    )
    if evidence.seeds < 2:
        return shares
    own = cells[cells["method"] == "pwmf"]
    count, expected = beyond_chance(own)
    return (
        f"{count} of those cells are off by more than {DEVIATIONS} times the deviation between "
        f"noise draws (median {own['std'].median():.2f} dB), where chance would give about "
        f"{expected:.0f}; {shares[0].lower()}{shares[1:].replace('; what', ', and what')}"
    )


def offsets_table(evidence: Evidence) -> Table:
    """Return the offsets of the images and the methods, and what they leave."""
    split = split_differences(evidence.psnr_cells)
    cells = split.cells
    rows = [
        {"part": part, "name": name, "label": label(str(name)), "offset": offset}
        | {"cells": len(own), "remainder": float(np.sqrt((own["remainder"] ** 2).mean()))}
        for part, offsets, label in (
            ("image", split.by_image, evidence.image_label),
            ("method", split.by_method, method_label),
        )
        for name, offset in offsets.items()
        for own in [cells[cells[part] == name]]
    ]
    shown = {"part": ("Part", ""), "label": ("Of", ""), "cells": ("Cells", "d")}
    shown |= {"offset": ("Offset (dB)", "+.2f"), "remainder": ("RMS remainder (dB)", ".2f")}
    notes = [
        "Each difference from the paper is fitted as an offset of its image plus one of its "
        f"method. Of the sum of their squares, the images account for {split.share('image'):.0%} "
        f"and the methods for {split.share('method'):.0%} more; {split.share('remainder'):.0%} "
        "remains."
    ]
    if evidence.seeds > 1:
        chance = (cells["std"] ** 2 * (1 + 1 / cells["seeds"])).sum() / (
            cells["difference"] ** 2
        ).sum()
        notes.append(f"The variation between noise draws would by itself give {chance:.0%}.")
    notes.append(
        "An image's offset is what one would see if its file differed from the authors', but that "
        "has not been shown. An image with few cells has an offset that is poorly known."
    )
    title = "The differences from the paper, by image and by method"
    return Table.of("offsets", title, pd.DataFrame(rows).round(4), shown, *notes)
