import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from pwmf.core.errors import InputError
from pwmf.files.grey import read_grey
from pwmf.files.layers import page_spans
from pwmf.files.reading import read_image_file
from support.copying import copy, flipped

HEIGHTS = np.linspace(1000, 1900, 40 * 36).reshape(40, 36)
GAP = np.zeros(HEIGHTS.shape, bool)
GAP[:20, :19] = True


def raster(dtype, fill, stated=None, **options):
    values = np.where(GAP, np.array(fill, dtype), HEIGHTS.astype(dtype))
    tags = [(42113, "s", 0, stated)] if stated else []
    tifffile.imwrite("a.tif", values, extratags=tags, **options)
    return values


@pytest.mark.parametrize(
    ("dtype", "fill", "stated"),
    [
        ("f4", -3.4e38, "-3.39999999999999996e+38"),
        ("f4", np.finfo("f4").min, "-3.402823e+38"),
        ("f4", np.finfo("f4").max, "3.40283e+38"),
        ("f8", np.finfo("f8").min, "-1.7976931348623157e+308"),
        ("f4", -9999.9, "-9999,9"),
        ("f4", np.nan, "nan"),
        ("f4", np.nan, None),
        ("f8", -np.inf, None),
        ("i2", -32768, "-32768.0"),
        ("u2", 0, "0"),
        ("u8", 2**64 - 1, str(2**64 - 1)),
    ],
)
def test_no_data_is_found_and_comes_back_as_it_was(tmp_path, dtype, fill, stated):
    values = raster(dtype, fill, stated)
    image_file = read_image_file(tmp_path / "a.tif")
    assert np.array_equal(image_file.first.missing[..., 0], GAP)
    span = page_spans(image_file)(0)
    assert span.low >= 0
    assert 1900 <= span.high <= 4095
    assert not copy(tmp_path / "a.tif", tmp_path / "b.tif", lambda x: np.full(x.shape, 5.0))
    with tifffile.TiffFile("b.tif") as file:
        assert file.asarray().tobytes() == np.where(GAP, values, 5).astype(dtype).tobytes()
        assert file.pages.first.tags.valueof(42113) == stated


def test_a_no_data_value_that_the_type_cannot_hold_marks_nothing(tmp_path):
    raster("u2", 0, "-9999")
    assert read_image_file(tmp_path / "a.tif").first.missing is None


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("u2", 0), ("u2", 65535), ("i2", 999), ("f4", 999), ("f4", 0)]
)
def test_no_result_lands_on_the_no_data_value(tmp_path, dtype, nodata):
    raster(dtype, nodata, str(nodata))
    copy(tmp_path / "a.tif", tmp_path / "b.tif", lambda x: np.full(x.shape, nodata + 1e-50))
    result = tifffile.imread("b.tif")
    assert np.array_equal(result == nodata, GAP)
    assert np.abs(result.astype(float) - nodata).max() <= 1


@pytest.mark.parametrize(
    "options",
    [{}, {"tile": (16, 16)}, {"rowsperstrip": 7}, {"compressionargs": {"compression": "zstd"}}],
)
def test_nan_survives_lerc(tmp_path, options):
    values = raster("f4", np.nan, compression="lerc", **options)
    np.testing.assert_array_equal(read_image_file(tmp_path / "a.tif").first.pixels[..., 0], values)


def test_nan_in_one_channel_survives_lerc(tmp_path):
    values = np.dstack([HEIGHTS, np.where(GAP, np.nan, -HEIGHTS), 2 * HEIGHTS]).astype("f4")
    encoded = imagecodecs.tiff_encode(values, compression="lerc", photometric="rgb")
    (tmp_path / "a.tif").write_bytes(encoded)
    np.testing.assert_array_equal(read_image_file(tmp_path / "a.tif").first.pixels, values)


def test_the_tiles_that_a_sparse_file_leaves_out_are_no_data(tmp_path):
    tiles, tag = iter([np.ones((16, 16), "f4"), None]), (42113, "s", 0, "-3.4e38")
    tifffile.imwrite("a.tif", tiles, shape=(16, 32), dtype="f4", tile=(16, 16), extratags=[tag])
    assert read_image_file(tmp_path / "a.tif").first.missing[0, ::16, 0].tolist() == [False, True]


def test_a_format_without_no_data_scales_by_the_data_and_says_what_became_of_the_rest(tmp_path):
    raster("f4", -3.4e38, "-3.4e38")
    assert "not data became 0" in copy(tmp_path / "a.tif", tmp_path / "b.png")
    low = HEIGHTS[~GAP].min()
    with Image.open("b.png") as image:
        expected = np.where(GAP, 0, (HEIGHTS - low) / (1900 - low) * 65535)
        np.testing.assert_allclose(image, expected, atol=1)
    assert "cannot keep the no-data value" in copy(tmp_path / "a.tif", tmp_path / "b.npy")


def test_nan_stays_in_formats_that_hold_it(tmp_path):
    values = raster("f4", np.nan)
    for name in ("b.npy", "b.pfm", "b.fits"):
        assert not copy(tmp_path / "a.tif", tmp_path / name)
        np.testing.assert_array_equal(read_image_file(tmp_path / name).first.pixels[..., 0], values)


def test_a_no_data_index_of_a_palette_becomes_a_mask(tmp_path):
    table = np.random.default_rng(0).integers(0, 65536, (3, 256), dtype="u2")
    tifffile.imwrite("a.tif", GAP.astype("u1"), colormap=table, extratags=[(42113, "s", 0, "1")])
    copy(tmp_path / "a.tif", tmp_path / "b.tif", flipped)
    page = read_image_file(tmp_path / "b.tif").first
    assert page.nodata is None
    assert np.array_equal(page.mask[..., 0], GAP)


def test_a_study_refuses_no_data_that_cannot_pass_for_pixels(tmp_path):
    raster("f4", -9999, "-9999")
    with pytest.raises(InputError, match="pixels that are not data"):
        read_grey(tmp_path / "a.tif")
    values = raster("u2", 0, "0")
    np.testing.assert_allclose(read_grey(tmp_path / "a.tif"), values * (255 / 4095))
