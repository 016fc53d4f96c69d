"""What `pwmf denoise` keeps of a file: its counts, its order of pages, and how it is stored."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import data

from pwmf.files.series import in_natural_order
from support import frames
from support.pictures import rms

CAMERA = data.camera() / 4 + 5


def counts(light, shape=None):
    return np.random.default_rng(0).poisson(light, shape).astype(np.uint16)


@pytest.mark.parametrize(
    ("ground", "cells"), [(0.0005, 0), (0.04, 0), (0.04, 1), (0.4, 0), (2.3, 0)]
)
def test_whole_numbers_keep_their_total_and_its_place(cli, ground, cells):
    light, frame = frames.counts_with_cells(ground, cells)
    tifffile.imwrite("in.tif", frame)
    assert "keep their total" in cli("denoise in.tif out.tif").err
    result = tifffile.imread("out.tif")
    assert result.dtype == frame.dtype and result.sum() == pytest.approx(frame.sum(), rel=0.01)
    if cells:
        assert result[light > 0.5].sum() == pytest.approx(frame[light > 0.5].sum(), rel=0.15)


@pytest.mark.parametrize("dtype", ["u2", "i4", "f4", "f8"])
def test_only_outliers_changes_nothing_else_and_says_what_light_it_took(cli, dtype):
    frame = counts(frames.smooth_scene()).astype(dtype) + np.array(1 / 3).astype(dtype)
    frame[20::40, 20::40] = 30_000
    tifffile.imwrite("in.tif", frame)
    line = cli("denoise in.tif out.tif --only-outliers --outlier-map map.tif").out
    result = tifffile.imread("out.tif")
    assert np.array_equal(result != frame, frame == 30_000) and result.max() < 800
    assert np.array_equal(tifffile.imread("map.tif") > 0, frame == 30_000)
    bias = cli("estimate in.tif --json").json["noise_model"]["bias"]
    removed = (frame.sum(dtype=float) - result.sum(dtype=float)) / (frame - bias).sum()
    assert float(re.search(r"removed (\S+)% of the light", line)[1]) == pytest.approx(
        100 * removed, 0.01
    )


def test_along_chooses_the_axis_and_a_note_says_when_it_was_the_wrong_one(cli):
    planes = np.array([CAMERA[top : top + 64, 200:264] for top in (90, 200, 310, 420)])
    tifffile.imwrite(
        "in.tif", counts(planes, (6, *planes.shape)), imagej=True, metadata={"axes": "TZYX"}
    )
    by_depth = cli("denoise in.tif depth.tif --neighbours 2")
    assert "neighbours along depth" in by_depth.out and "hardly helped" in by_depth.err
    by_time = cli("denoise in.tif time.tif --neighbours 2 --along time")
    assert "neighbours along time" in by_time.out and "hardly helped" not in by_time.err
    assert rms(tifffile.imread("time.tif") - planes) < 0.85 * rms(
        tifffile.imread("depth.tif") - planes
    )

    tifffile.imwrite("z.tif", counts(planes), metadata={"axes": "ZYX"}, photometric="minisblack")
    assert "run along depth" in cli("denoise z.tif no.tif --neighbours 1 --along time").err
    assert "needs --neighbours" in cli("denoise in.tif no.tif --along time").err


def test_interleaved_channels_in_a_folder_get_that_note(cli):
    Path("in").mkdir()
    pages = counts([CAMERA[90:154, 200:264], CAMERA[310:374, 200:264]] * 4)
    for number, page in enumerate(pages):
        tifffile.imwrite(f"in/t{number // 2}_c{number % 2}.tif", page)
    assert "hardly helped" in cli("denoise in out --neighbours 2").err


@pytest.mark.parametrize(
    "names",
    [
        "0.25 0.5 1 1.5 10",
        "-10 -3 0 +3 +10",
        "tilt-10 tilt-3 tilt0 tilt+3",
        "z_-3.5 z_-3 z_-0.25",
        "frame-1 frame-2 frame-10",
        "2024-1-9 2024-1-10 2024-2-1",
        "s1.1 s1.2 s1.9 s1.10 s2.1",
        "0.05 0.10 0.5",
        "1.2.9 1.2.11 1.10.1",
        "a1 A2 a10 b",
    ],
)
def test_files_are_in_the_order_of_their_numbers(names):
    paths = [Path(f"{name}.tif") for name in names.split()]
    assert in_natural_order(paths[::-1]) == paths


def test_a_bad_file_in_a_tree_stops_no_series(cli):
    for folder in ("in/a", "in/b"):
        Path(folder).mkdir(parents=True)
        for number, page in enumerate(counts(CAMERA[90:122, 200:232], (3, 32, 32))):
            tifffile.imwrite(f"{folder}/{2 * number}.tif", page)
    Path("in/a/1.tif").touch()
    outcome = cli("denoise in out -r --neighbours 2")
    assert outcome.status == 1 and "6 denoised, 1 failed" in outcome.out and "1.tif" in outcome.err
    assert Path("out/a/2.tif").read_bytes() == Path("out/b/2.tif").read_bytes()


@pytest.mark.parametrize("shape", [(32, 32), (5, 32, 32), (3, 2, 32, 32)])
@pytest.mark.parametrize("kind", [{}, {"imagej": True}, {"ome": True}, {"byteorder": ">"}])
def test_an_uncompressed_tiff_can_still_be_mapped(cli, shape, kind):
    tifffile.imwrite(
        "in.tif", counts(CAMERA[90:122, 200:232], shape), photometric="minisblack", **kind
    )
    tifffile.imwrite(
        "packed.tif", tifffile.imread("in.tif"), photometric="minisblack", compression="zlib"
    )
    for name in ("in", "packed"):
        assert cli(f"denoise {name}.tif {name}-out.tif").status == 0
    assert np.array_equal(tifffile.memmap("in-out.tif"), tifffile.imread("packed-out.tif"))
    with tifffile.TiffFile("packed-out.tif") as file:
        assert file.pages.first.compression == tifffile.COMPRESSION.ADOBE_DEFLATE
