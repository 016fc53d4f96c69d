"""Blind PWMF keeps up with PWMF given the true noise, as docs/evaluation/blind.md says."""

import csv
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import pwmf
from pwmf.files.grey import read_grey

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


@pytest.mark.parametrize("as_8_bit", [False, True], ids=["unclipped", "clipped and rounded"])
def test_the_loss_over_the_papers_cells(outside_data, as_8_bit):
    images, cells = outside_data / "images" / "paper", paper_cells()
    losses, errors = np.transpose([measure(images, cell, 0, as_8_bit) for cell in cells])
    assert len(cells) == 59
    assert round(losses.mean(), 2) <= 0 and round(losses.max(), 2) <= 0.30
    assert round(errors.mean(), 3) <= 0.005
