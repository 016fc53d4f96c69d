"""`pwmf denoise`, given nothing but the file, cleans real frames as docs/evaluation/blind.md says.

The frames have no clean twins, so each check compares the result with its input. A limit is the
manual's figure, with the room that its rounding leaves.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy import ndimage

import pwmf
from support.frames import spots_gone, star_field
from support.pipeline import run_pwmf

Check = tuple[str, float, float, float]
"""What was measured, its value, and the least and the most that it may be."""


def read(path: Path) -> np.ndarray:
    return (fits.getdata(path, "SCI") if path.suffix == ".fits" else tifffile.imread(path)) * 1.0


def grain(frame: np.ndarray) -> float:
    """The typical distance of a value from the mean around it, which a few outliers cannot move."""
    distances = np.abs(frame - ndimage.uniform_filter(frame, 5))
    return float(np.mean(distances, where=distances <= np.quantile(distances, 0.9)))


def neutron_dark(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    yield "share gone of the spots over 1000", spots_gone(before, after, 1000), 0.985, 1
    yield "share gone of the spots over 100", spots_gone(before, after, 100), 0.985, 1
    yield "change of the median", np.median(after) - np.median(before), -1, 1


def neutron_open_beam(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    yield "share gone of the spots over 2000", spots_gone(before, after, 2000), 0.985, 1
    yield "grain left", grain(after) / grain(before), 0, 0.56
    yield "median over the input's", np.median(after) / np.median(before), 0.999, 1.001


def cells_noisy(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source) - 480, read(result) - 480
    yield "grain left", grain(after) / grain(before), 0, 0.045
    # Peaks are found in half of the pixels and measured in the rest, so that chance favours none.
    half = np.indices(before.shape).sum(axis=0) % 2
    smooth = ndimage.gaussian_filter(before * half, 1.5)
    peaks = (smooth == ndimage.maximum_filter(smooth, 7)) & (smooth > np.quantile(smooth, 0.99))
    was, left = (
        ndimage.uniform_filter(image * (1 - half), 7)[peaks].sum() for image in (before, after)
    )
    yield f"light kept around the {peaks.sum()} brightest peaks", left / was, 0.975, 1.025
    yield "total light kept", after.sum() / before.sum(), 0.995, 1.005


def cells_hot_pixel(source: Path, result: Path) -> Iterator[Check]:
    for number, (before, after) in enumerate(zip(read(source), read(result), strict=True), 1):
        yield f"highest value of channel {number}", after.max(), 0, 120
        yield f"grain left in channel {number}", grain(after) / grain(before), 0, 0.75


def gmos(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    sky = np.median(before, axis=0)
    yield "highest value above the sky, in counts", (after - sky).max(), 0, 50
    yield "greatest change of a column's median", abs(np.median(after, 0) / sky - 1).max(), 0, 0.06
    with fits.open(source) as old, fits.open(result) as new:
        same = [np.array_equal(old[name].data, new[name].data) for name in ("VAR", "SKYFIT")]
        yield "other extensions unchanged", sum(same), 2, 2
        cards = [
            {(card.keyword, card.value) for hdu in file for card in hdu.header.cards}
            for file in (old, new)
        ]
        yield "header cards lost", len(cards[0] - cards[1]), 0, 0


def raster_nodata(source: Path, result: Path) -> Iterator[Check]:
    before, after = read(source), read(result)
    valid = before > -1e38
    yield "no-data cells changed", np.sum(after[~valid] != before[~valid]), 0, 0
    for name, value in (("least", after[valid].min()), ("greatest", after[valid].max())):
        yield f"{name} of the others", value, before[valid].min(), before[valid].max()


def star_series(source: Path, result: Path) -> Iterator[Check]:
    pages = map(star_field, read(source), read(result))
    stars, hot_pixels = map(np.concatenate, zip(*pages, strict=True))
    yield f"share of {len(stars)} stars that lose a tenth", np.mean(stars < 0.9), 0, 0.005
    yield "share gone of the hot pixels", np.mean(hot_pixels < 0.3), 0.985, 1


def ion_counts(source: Path, result: Path) -> Iterator[Check]:
    for number, (before, after) in enumerate(zip(read(source), read(result), strict=True)):
        yield f"total kept in channel {number}", after.sum() / before.sum(), 0.98, 1.02


@pytest.mark.parametrize(
    "checks",
    [
        neutron_dark,
        neutron_open_beam,
        cells_noisy,
        cells_hot_pixel,
        gmos,
        raster_nodata,
        star_series,
        ion_counts,
    ],
)
def test_a_frame_meets_its_line(outside_data, tmp_path, checks):
    [source] = (outside_data / "images" / "real").glob(f"{checks.__name__}.*")
    options = ["--float"] if checks is star_series else []
    ran = run_pwmf(tmp_path, "denoise", source, source.name, *options)
    assert ran.returncode == 0, ran.stdout
    measured = checks(source, tmp_path / source.name)
    assert [check for check in measured if not check[2] <= check[1] <= check[3]] == []


@pytest.mark.parametrize("added_grain", [0, 40])
def test_spots_go_from_a_dark_frame_beside_a_bright_one(outside_data, added_grain):
    folder = outside_data / "images" / "real"
    dark, frame = (read(folder / f"neutron_{name}.tif") for name in ("dark", "open_beam"))
    half = frame.shape[1] // 2
    frame[:, :half] = np.random.default_rng(0).normal(dark[:, :half] + 800, added_grain)
    inside = np.s_[:, : half - 8]
    assert spots_gone(frame[inside], pwmf.denoise(frame)[inside], 1000) > 0.97
