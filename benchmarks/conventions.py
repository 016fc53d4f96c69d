"""Do other readings of the paper's noise remove each image's offset from the printed values?

python benchmarks/conventions.py FOLDER, the folder that holds the paper's images.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pwmf
from pwmf.files.catalogue import PAPER_IMAGES
from pwmf.files.downloads import obtain
from pwmf.paper.evidence import printed_values

SEEDS = 3


def readings(clean: np.ndarray, sigma: float, p: float, seed: int) -> dict[str, np.ndarray]:
    """Return one draw of the noise under each reading."""
    random = np.random.default_rng(seed)
    grain, levels = sigma * random.standard_normal(clean.shape), random.random(clean.shape)
    hit = random.random(clean.shape) < p
    ours = np.where(hit, 255 * levels, clean + grain)
    return {
        "ours": ours,
        "clipped and rounded": np.rint(ours.clip(0, 255)),
        "impulses in the image's range": np.where(hit, clean.min() + np.ptp(clean) * levels, ours),
        "impulses first": np.where(hit, 255 * levels, clean) + grain,
    }


def main(folder: Path) -> None:
    cells = printed_values().query("method == 'pwmf' and quantity == 'psnr'")
    rows = []
    for number, cell in enumerate(cells.drop_duplicates(["image", "sigma", "p"]).itertuples()):
        clean, border = obtain(PAPER_IMAGES[cell.image], folder), PAPER_IMAGES[cell.image].border
        for seed in range(SEEDS):
            for name, noisy in readings(clean, cell.sigma, cell.p, number * SEEDS + seed).items():
                psnr = pwmf.psnr(clean, pwmf.denoise(noisy, cell.sigma, cell.p), border=border)
                rows.append((name, cell.image, psnr - cell.value))
    table = pd.DataFrame(rows, columns=["reading", "image", "difference"])
    print("PWMF's mean difference from the printed values, in dB")
    print(table.pivot_table("difference", "reading", "image", sort=False).round(2).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
