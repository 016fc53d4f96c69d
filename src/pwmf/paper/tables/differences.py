"""What the differences from the printed values consist of: chance, the image and the method."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.paper.evidence import Evidence, method_label
from pwmf.report.table import Table

SHARED_METHODS = ("pwmf", "trif", "nlmixf", "rold-epr")
"""Those that are run on at least five images, in the version that the paper ran."""
DEVIATIONS = 3

# benchmarks/shared_draw.py measures both statements.
_OFFSETS_ARE_NO_EVIDENCE = (
    "Such offsets do not show that the image files differ, as they also arise by chance if an "
    "image's cells share one noise draw. Only our Peppers512 is known not to be the authors' file: "
    "it lacks the black top row and left column that they describe."
)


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
    from scipy.special import stdtr  # slow to import

    draws = cells["seeds"]
    chance = 2 * stdtr(draws - 1, -DEVIATIONS / np.sqrt(1 + 1 / draws))
    return int((cells["difference"].abs() > DEVIATIONS * cells["std"]).sum()), float(chance.sum())


def splits_by_noise(cells: pd.DataFrame) -> dict[str, Split]:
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


def _shares(kind: str, split: Split) -> str:
    cells = split.cells
    chance = (cells["std"] ** 2 * (1 + 1 / cells["seeds"])).sum() / (cells["difference"] ** 2).sum()
    draws = f" The noise draws would by themselves give {chance:.0%}." if chance > 0 else ""
    return (
        f"For {kind}, the images account for {split.share('image'):.0%} of the sum of the squares "
        f"and the methods for {split.share('method'):.0%} more; {split.share('remainder'):.0%} "
        f"remains.{draws}"
    )
