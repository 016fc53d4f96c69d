"""Fail unless `pwmf denoise`, given nothing but the file, cleans six frames from real instruments.

Usage: python .ci/check_real_frames.py FOLDER [METHOD]. The frames have no clean twins, so each
check compares the result with its input.
"""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits
from scipy import ndimage

Check = tuple[str, float, float, float]
"""What was measured, its value, and the least and the most that it may be."""


def read(path: Path) -> np.ndarray:
    return (fits.getdata(path, "SCI") if path.suffix == ".fits" else tifffile.imread(path)) * 1.0


def grain(frame: np.ndarray) -> float:
    """The typical distance of a value from the mean around it, which a few outliers cannot move."""
    distances = np.abs(frame - ndimage.uniform_filter(frame, 5))
    return float(np.mean(distances, where=distances <= np.quantile(distances, 0.9)))


def spots_gone(before: np.ndarray, after: np.ndarray, height: float) -> float:
    """Of the groups of values `height` above the ground, the share with four fifths of it gone."""
    ground = ndimage.median_filter(before, 7)
    labels, count = ndimage.label(before - ground > height, np.ones((3, 3)))
    was, left = (
        ndimage.maximum(it - ground, labels, range(1, count + 1)) for it in (before, after)
    )
    return float(np.mean(np.array(left) < np.array(was) / 5))


def neutron_dark(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    yield "share gone of the spots over 1000", spots_gone(before, after, 1000), 0.9, 1
    yield "share gone of the spots over 100", spots_gone(before, after, 100), 0.9, 1
    yield "change of the median", np.median(after) - np.median(before), -2, 2


def neutron_open_beam(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    yield "share gone of the spots over 2000", spots_gone(before, after, 2000), 0.95, 1
    yield "grain left", grain(after) / grain(before), 0, 0.7
    yield "median over the input's", np.median(after) / np.median(before), 0.998, 1.002


def cells_noisy(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source) - 480, read(result) - 480
    yield "grain left", grain(after) / grain(before), 0, 0.5
    # Peaks are found in half of the pixels and measured in the rest, so that chance favours none.
    half = np.indices(before.shape).sum(axis=0) % 2
    smooth = ndimage.gaussian_filter(before * half, 1.5)
    peaks = (smooth == ndimage.maximum_filter(smooth, 7)) & (smooth > np.quantile(smooth, 0.99))
    was, left = (ndimage.uniform_filter(it * (1 - half), 7)[peaks].sum() for it in (before, after))
    yield f"light kept around the {peaks.sum()} brightest peaks", left / was, 0.97, 1.03
    yield "total light kept", after.sum() / before.sum(), 0.995, 1.005


def cells_hot_pixel(source: Path, result: Path) -> Iterator[Check]:
    for number, (before, after) in enumerate(zip(read(source), read(result), strict=True), 1):
        yield f"highest value of channel {number}", after.max(), 0, 120
        yield f"grain left in channel {number}", grain(after) / grain(before), 0, 0.95


def gmos(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    sky = np.median(before, axis=0)
    yield "highest value above the sky, in counts", (after - sky).max(), 0, 50
    yield "greatest change of a column's median", abs(np.median(after, 0) / sky - 1).max(), 0, 0.06
    with fits.open(source) as old, fits.open(result) as new:
        same = [np.array_equal(old[name].data, new[name].data) for name in ("VAR", "SKYFIT")]
        yield "other extensions unchanged", sum(same), 2, 2
        cards = [
            {(card.keyword, card.value) for it in file for card in it.header.cards}
            for file in (old, new)
        ]
        yield "header cards lost", len(cards[0] - cards[1]), 0, 0


def raster_nodata(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    valid = before > -1e38
    yield "no-data cells changed", np.sum(after[~valid] != before[~valid]), 0, 0
    for name, value in (("least", after[valid].min()), ("greatest", after[valid].max())):
        yield f"{name} of the others", value, before[valid].min(), before[valid].max()


def main(folder: str, method: str = "pwmf") -> int:
    logging.getLogger("tifffile").disabled = True  # it cannot parse that raster's no-data value
    missed = False
    with tempfile.TemporaryDirectory() as results:
        subprocess.run(["pwmf", "denoise", folder, results, "--method", method], check=True)
        for checks in (
            neutron_dark,
            neutron_open_beam,
            cells_noisy,
            cells_hot_pixel,
            gmos,
            raster_nodata,
        ):
            (source,) = Path(folder).glob(f"{checks.__name__}.*")
            for name, value, least, most in checks(source, Path(results, source.name)):
                met = least <= value <= most
                missed |= not met
                limits = f"({least:g} to {most:g})"
                print(f"{'ok  ' if met else 'FAIL'} {source.name}: {name}: {value:.4g} {limits}")
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
