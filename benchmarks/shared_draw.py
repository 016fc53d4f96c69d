"""How large are the differences from the printed values that one shared noise draw would give?

python benchmarks/shared_draw.py FOLDER [--draws N], where FOLDER holds the paper's images.

The paper prints one draw for each cell, and does not say whether its cells share their random
numbers. Here each draw uses one set of random numbers for all the cells of an image. Its scores
then stand in for the printed ones, against the mean of the other draws.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import pwmf
from pwmf.files.catalogue import PAPER_IMAGES
from pwmf.files.downloads import obtain
from pwmf.paper.evidence import printed_values


def shared_draw(images: dict[str, np.ndarray], cells: pd.DataFrame, draw: int) -> list[float]:
    """Return PWMF's PSNR in each cell."""
    scores = []
    for cell in cells.itertuples():
        clean = images[cell.image]
        random = np.random.default_rng([draw, list(images).index(cell.image)])
        grain, chance, levels = random.normal(size=clean.shape), *random.random((2, *clean.shape))
        noisy = np.where(chance < cell.p, 255 * levels, clean + cell.sigma * grain)
        restored = pwmf.denoise(noisy, cell.sigma, cell.p, data_range=255)
        border = PAPER_IMAGES[cell.image].border
        scores.append(pwmf.psnr(clean, restored, data_range=255, border=border))
    return scores


def share_in_offsets(differences: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    """Return for each column how much of its squares an offset for each image accounts for."""
    offsets = differences.groupby(cells["image"]).transform("mean")
    return (offsets**2).sum() / (differences**2).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--draws", type=int, default=40)
    arguments = parser.parse_args()
    count = arguments.draws
    images = {name: obtain(known, arguments.folder) for name, known in PAPER_IMAGES.items()}
    cells = printed_values().query("method == 'pwmf' and quantity == 'psnr'")
    cells = cells.drop_duplicates(["image", "sigma", "p"])
    scores = pd.DataFrame({n: shared_draw(images, cells, n) for n in range(count)}, cells.index)
    mean = scores.mean(axis="columns")
    by_chance = -scores.sub(mean, axis="index") * count / (count - 1)
    seen = (mean - cells["value"]).to_frame()

    for name, kept in (("all", cells), ("mixed noise", cells[cells["sigma"] > 0])):
        shares = share_in_offsets(by_chance.loc[kept.index], kept).quantile([0.5, 0.1, 0.9])
        print(
            f"Offsets by image, in {name} ({len(kept)} cells): "
            f"{share_in_offsets(seen.loc[kept.index], kept).item():.0%} of the squares; by chance "
            "a median of {:.0%}, and {:.0%} to {:.0%} in eight of ten draws".format(*shares)
        )
    sizes = by_chance.abs().mean()
    print(
        f"Mean absolute difference: {seen.abs().mean().item():.3f} dB; by chance "
        f"{sizes.mean():.3f} dB, and at most {sizes.max():.3f} dB in {count} draws"
    )
    offsets = seen[0].groupby(cells["image"]).mean()
    deviations = by_chance.groupby(cells["image"]).mean().std(axis="columns")
    table = {"offset (dB)": offsets, "by chance": deviations, "deviations": offsets / deviations}
    print(pd.DataFrame(table).round(2).to_string())
    for name in ("peppers512", "peppers256"):
        edges = images[name][0].mean(), images[name][:, 0].mean()
        print(
            "{}: the mean of the top row is {:.1f}, and of the left column {:.1f}".format(
                name, *edges
            )
        )


if __name__ == "__main__":
    main()
