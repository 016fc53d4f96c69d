"""`pwmf denoise --neighbours` and `pwmf defects`."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from skimage import data

import pwmf
from support.series import drifting

pytestmark = pytest.mark.slow

GREY = {"photometric": "minisblack"}


def exposures(count, seed=0, bias=100):
    light = drifting(data.camera(), 1, count, 64).clip(0) / 3 + 5
    stack = 2 * np.random.default_rng(seed).poisson(light) + bias
    stack[:, 20, 30] += 400
    return stack.astype("f4")


def together(stack):
    return pwmf.denoise(stack, page_axis=0, neighbours=2)


def write_frames(stack):
    Path("in").mkdir()
    for number, page in enumerate(stack, 7):
        tifffile.imwrite(f"in/frame{number}.tif", page)


def test_a_stack_is_cleaned_as_in_python_with_one_model(cli):
    tifffile.imwrite("a.tif", stack := exposures(7))
    record = cli("denoise a.tif b.tif --neighbours 2 --outlier-map m.tif --json").json
    assert np.array_equal(tifffile.imread("b.tif"), together(stack))
    assert all(page["noise_model"] == record["noise_model"] for page in record["pages"])
    assert tifffile.imread("m.tif")[:, 20, 30].all()


def test_a_folder_is_a_series_in_natural_order(cli):
    write_frames(stack := exposures(6))
    assert len(cli("denoise in out --neighbours 2 --json").json) == 6
    results = [tifffile.imread(f"out/frame{number}.tif") for number in range(7, 13)]
    assert np.array_equal(results, together(stack))


def test_a_frame_that_cannot_be_written_does_not_shift_the_others(cli):
    write_frames(stack := exposures(4))
    Path("out").mkdir()
    Path("out/frame8.tif").write_text("mine")
    assert cli("denoise in out --neighbours 2").status == 1
    assert np.array_equal(tifffile.imread("out/frame10.tif"), together(stack)[3])


@pytest.mark.parametrize(
    ("axes", "kind"), [("TCYX", "imagej"), ("CZYX", "ome"), ("ZCYX", "ome"), ("CTYX", "bigtiff")]
)
def test_the_channels_of_a_hyperstack_are_never_mixed(cli, axes, kind):
    channels, at = [exposures(5), exposures(5, seed=1, bias=104)], axes.index("C")
    tifffile.imwrite("a.tif", np.stack(channels, at), metadata={"axes": axes}, **{kind: True})
    assert cli("denoise a.tif b.tif --neighbours 2").status == 0
    assert np.array_equal(tifffile.imread("b.tif"), np.stack([*map(together, channels)], at))


def test_each_volume_of_a_time_lapse_is_a_series(cli):
    volumes = exposures(6).reshape(2, 3, 64, 64)
    tifffile.imwrite("a.tif", volumes, imagej=True, metadata={"axes": "TZYX"})
    volumes[1, 0, 40:50, 40:50] += 30
    tifffile.imwrite("b.tif", volumes, imagej=True, metadata={"axes": "TZYX"})
    for name in "ab":
        cli(f"denoise {name}.tif {name}2.tif --neighbours 2 --sigma 12 --p 0 --data-range 700")
    first, second = map(tifffile.imread, ("a2.tif", "b2.tif"))
    assert [np.array_equal(*pair) for pair in zip(first, second, strict=True)] == [True, False]


def test_the_images_of_a_fits_file_are_not_neighbours(cli):
    pages = [fits.ImageHDU(page, name="SCI") for page in exposures(3)]
    fits.HDUList([fits.PrimaryHDU(), *pages]).writeto("a.fits")
    assert "had no effect" in cli("denoise a.fits b.fits --neighbours 1").err


def test_a_page_without_data_is_passed_by(cli):
    stack = exposures(5)
    stack[1] = np.nan
    np.save("a.npy", stack)
    assert cli("denoise a.npy b.npy --neighbours 2").status == 0
    assert np.isnan(np.load("b.npy")[1]).all()
    assert np.array_equal(np.delete(np.load("b.npy"), 1, 0), together(np.delete(stack, 1, 0)))


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("in", "out", "frame9.tif is 64 x 60 32-bit float grey, and in/frame7.tif is 64 x 64"),
        ("a.tif", "out.tif", "page 3 is 64 x 60 32-bit float grey, and page 1 is 64 x 64"),
        ("a.npy", "out.npy", "has 2 x 3 pages, and does not say along which axis"),
    ],
)
@pytest.mark.parametrize("command", ["denoise --neighbours 1", "defects"])
def test_what_is_no_series_is_refused_and_nothing_is_written(cli, command, source, target, cause):
    pages = [*exposures(2), exposures(1)[0, :60]]
    write_frames(pages)
    for page in pages:
        tifffile.imwrite("a.tif", page, append=True)
    np.save("a.npy", exposures(6).reshape(2, 3, 64, 64))
    outcome = cli(command, source, target)
    assert outcome.status == 1 and cause in outcome.err
    assert not Path(target).exists()


def test_memory_follows_the_window(cli):
    peaks = []
    for count in (4, 16, 48):
        np.save(f"{count}.npy", np.tile(exposures(4), (count // 4, 3, 3)))
        tracemalloc.start()
        assert cli(f"denoise {count}.npy {count}-out.npy --neighbours 1").status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize("source", ["a.tif", "in"])
def test_the_map_of_defects_serves_a_single_frame(cli, source):
    tifffile.imwrite("a.tif", stack := exposures(5), **GREY)
    write_frames(stack)
    assert "1 of 4,096 values are bad throughout 5 pages" in cli("defects", source, "map.png").out
    assert cli("denoise in/frame7.tif b.tif --defects map.png --p 0").status == 0
    assert tifffile.imread("b.tif")[20, 30] < stack[0, 20, 30] - 300


def test_each_channel_has_its_own_defects(cli):
    channels = np.stack([exposures(5), exposures(5, seed=1)[..., ::-1]], 1)
    tifffile.imwrite("a.tif", channels, imagej=True, metadata={"axes": "TCYX"})
    assert cli("defects a.tif map.tif --json").json["defects"] == 2
    assert np.argwhere(tifffile.imread("map.tif")[:2]).tolist() == [[0, 20, 30], [1, 20, 33]]
    assert cli("denoise a.tif b.tif --defects map.tif").status == 0


def test_a_map_of_defects_is_never_lossy(cli):
    np.save("a.npy", exposures(5))
    assert "use PNG" in cli("defects a.npy map.jpg").err
