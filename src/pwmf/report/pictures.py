"""The pictures that a study's jobs kept, each with the score of the run that made it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pwmf.study.collecting import BASELINE
from pwmf.study.model import Case, Study
from pwmf.study.store import read_pictures


class Picture(NamedTuple):
    pixels: np.ndarray
    psnr: float | None = None
    settings: str = ""
    """For a swept method, which setting this is."""


Gallery = dict[Case, dict[str, Picture]]
"""For each shown case, "clean", "noisy" and each series' label."""


def gallery(study: Study, runs: pd.DataFrame, archives: list[Path]) -> Gallery:
    """Return the shown cases. A swept series shows its best setting there, and its rule."""
    kept = read_pictures(archives)
    pictured = runs[runs["run"].isin(kept) & (runs["seed"] == study.shown_seed)]
    pictured = pictured.sort_values("psnr", ascending=False, kind="stable")
    found: Gallery = {}
    with np.load(study.folder / "work" / "shown.npz") as shown:
        for case in study.shown:
            found[case] = {
                name: Picture(shown[f"{case.key}-{name}"]) for name in ("clean", "noisy")
            }
            of_case = pictured[[key.startswith(case.key) for key in pictured["run"]] or slice(0)]
            for series in study.series:
                for row in of_case[of_case["label"] == series.label].to_dict("records"):
                    label, settings = series.label, ""
                    if row["variant"] == BASELINE:
                        label += ", rule"
                    elif series.axes:
                        settings = series.variants[row["variant"]].label
                    if label in ("clean", "noisy"):
                        label += " (method)"
                    found[case].setdefault(label, Picture(kept[row["run"]], row["psnr"], settings))
    return found
