"""Fail unless blind PWMF keeps up with PWMF given the true noise, over the paper's 59 cells.

Usage: python .ci/check_blind.py FOLDER, the folder that holds the paper's images.
"""

import csv
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np

import pwmf
from pwmf.files.grey import read_grey

CELLS = 59
MEAN_LOSS_DB = 0.2
WORST_LOSS_DB = 1.0
MEAN_P_ERROR = 0.03

Cell = tuple[str, float, float]


def paper_cells() -> list[Cell]:
    """Each (image, sigma, p) for which the paper prints a PSNR of PWMF."""
    printed = files("pwmf.paper").joinpath("printed.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(printed.splitlines())
    ours = (row for row in rows if (row["method"], row["quantity"]) == ("pwmf", "psnr"))
    return sorted({(row["image"], float(row["sigma"]), float(row["p"])) for row in ours})


def measure(folder: Path, cell: Cell, seed: int, as_8_bit: bool) -> tuple[float, float]:
    """Return the blind run's loss in dB and its error in p."""
    name, sigma, p = cell
    clean = read_grey(next(folder.glob(f"{name}.*")))
    noisy = pwmf.add_noise(clean, sigma, p, seed=seed, clip=as_8_bit, round=as_8_bit)
    border = 1 if name.startswith("peppers") else 0
    blind = pwmf.restore(noisy)
    known_noise = pwmf.psnr(clean, pwmf.denoise(noisy, sigma, p), border=border)
    return known_noise - pwmf.psnr(clean, blind.image, border=border), abs(blind.p - p)


def main(folder: Path) -> int:
    cells = paper_cells()
    if len(cells) != CELLS:
        sys.exit(f"expected {CELLS} cells, found {len(cells)}")
    missed = False
    for label, as_8_bit in (("unclipped", False), ("clipped and rounded", True)):
        losses, errors = np.transpose([measure(folder, cell, 0, as_8_bit) for cell in cells])
        for name, value, target in (
            ("mean loss in dB", losses.mean(), MEAN_LOSS_DB),
            (f"worst loss in dB, at {cells[losses.argmax()]}", losses.max(), WORST_LOSS_DB),
            ("mean error of p", errors.mean(), MEAN_P_ERROR),
        ):
            met = value <= target
            missed |= not met
            print(f"{'ok  ' if met else 'FAIL'} {label}: {name}: {value:.3f} (at most {target})")
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
