import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from pwmf.core.errors import InputError
from pwmf.files.grey import read_grey
from pwmf.files.image_file import Colour
from pwmf.files.reading import pixel_count, read_image_file

GREY = np.random.default_rng(0).integers(0, 256, (10, 13), dtype=np.uint8)
RGB = np.random.default_rng(1).integers(0, 256, (10, 13, 3), dtype=np.uint8)


def only_page(path):
    (page,) = read_image_file(path).pages
    return page


def png_header(columns, rows):
    body = b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 0, 0, 0, 0)
    chunk = struct.pack(">I", 13) + body + struct.pack(">I", zlib.crc32(body))
    return b"\x89PNG\r\n\x1a\n" + chunk


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".pgm"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_8_bit_grey_is_read_exactly(tmp_path, suffix, mode):
    path = tmp_path / f"a{suffix}"
    Image.fromarray(GREY).convert(mode).save(path)
    grey = read_grey(path)
    assert grey.dtype == np.float64
    assert np.array_equal(grey, GREY)
    assert pixel_count(path) == GREY.size


def test_colour_becomes_luma_and_alpha_is_ignored(tmp_path):
    Image.fromarray(np.dstack([RGB, GREY])).save(tmp_path / "a.png")
    np.testing.assert_allclose(read_grey(tmp_path / "a.png"), RGB @ [0.299, 0.587, 0.114])


@pytest.mark.parametrize(
    ("stored", "options"),
    [
        (GREY.astype("u2") * 257, {"byteorder": ">", "compression": "lzw"}),
        (GREY.astype("u2") * 257, {"tile": (16, 16), "bigtiff": True}),
        (np.rint(GREY * (4095 / 255)).astype("u2"), {}),
        (np.rint(GREY * (4095 / 255)).astype("u2"), {"bitspersample": 12}),
        (255 - GREY, {"photometric": "miniswhite"}),
        (GREY / 255, {}),
        (GREY.astype("f4"), {}),
        (np.stack([GREY] * 3), {"photometric": "rgb", "planarconfig": "separate"}),
        (GREY, {"colormap": np.tile(np.arange(256, dtype="u2") * 257, (3, 1))}),
        (GREY, {"colormap": np.tile(np.arange(256, dtype="u2"), (3, 1))}),
    ],
)
def test_every_way_to_store_a_tiff_gives_the_same_grey(tmp_path, stored, options):
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    np.testing.assert_allclose(read_grey(tmp_path / "a.tif"), GREY, atol=0.04)


def test_a_float_tiff_without_a_photometric_tag_is_not_inverted(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, GREY.astype("f4"))
    tag, threshold = struct.pack("<HHI", 262, 3, 1), struct.pack("<HHI", 263, 3, 1)
    path.write_bytes(path.read_bytes().replace(tag, threshold))
    assert np.array_equal(read_grey(path), GREY)


@pytest.mark.parametrize("options", [{"compression": "jpeg"}, {"photometric": "ycbcr"}])
def test_ycbcr_tiff_is_read_as_rgb(tmp_path, options):
    colour = np.full((16, 16, 3), (200, 40, 90), np.uint8)
    raw = np.asarray(Image.fromarray(colour).convert("YCbCr"))
    tifffile.imwrite(tmp_path / "a.tif", raw if "photometric" in options else colour, **options)
    np.testing.assert_allclose(only_page(tmp_path / "a.tif").samples.astype(int), colour, atol=3)


def test_16_bit_colour_png_keeps_its_low_bits(tmp_path):
    deep = RGB.astype("u2") * 256 + 77
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(deep))
    assert np.array_equal(only_page(tmp_path / "a.png").samples, deep)


def test_a_transparent_colour_becomes_alpha(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.png", transparency=int(GREY[0, 0]))
    alpha = only_page(tmp_path / "a.png").extra_samples[..., 0]
    assert np.array_equal(alpha, np.where(GREY[0, 0] == GREY, 0, 255))


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
def test_a_palette_is_read_as_its_colours(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    image = Image.fromarray(RGB).quantize(16)
    image.save(path)
    assert np.array_equal(only_page(path).samples, image.convert("RGB"))
    image.putpalette([255 - 9 * index for index in range(16) for _ in "RGB"])
    image.save(path)
    assert only_page(path).colour is Colour.GREY
    assert np.array_equal(read_grey(path), 255 - 9 * np.asarray(image))


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("orientation", range(9))
def test_orientation_is_applied_as_viewers_do(tmp_path, suffix, orientation):
    path, exif = tmp_path / f"a{suffix}", Image.Exif()
    exif[274] = orientation
    Image.fromarray(RGB).save(path, exif=exif)
    with Image.open(io.BytesIO(path.read_bytes())) as image:
        assert np.array_equal(only_page(path).samples, ImageOps.exif_transpose(image))


@pytest.mark.parametrize(
    ("content", "values", "maximum"),
    [
        (b"P2 # a comment\n3 1\n1000\n0 500 # another\n1000\n", [0, 500, 1000], 1000),
        (b"P5\n3 1\n1023\n\x00\x0a\x02\x00\x03\xff", [10, 512, 1023], 1023),
        (b"P5\n3 1\n255\n\n #", [10, 32, 35], 255),
        (b"P5\r\n3 1\r\n255\r\n\x01\x02\x03", [1, 2, 3], 255),
        (b"P6\n1 1\n65535\n\x01\x02\x03\x04\x05\x06", [258, 772, 1286], 65535),
        (b"P1\n3 1\n10 1", [0, 1, 0], 1),
        (b"P4\n3 1\n\xa0", [0, 1, 0], 1),
        (b"Pf\n1 2\n1.0\n" + struct.pack(">2f", 0.25, 0.5), [0.5, 0.25], None),
    ],
)
def test_netpbm_keeps_its_own_units(tmp_path, content, values, maximum):
    (tmp_path / "a.pnm").write_bytes(content)
    page = only_page(tmp_path / "a.pnm")
    assert (page.samples.ravel().tolist(), page.maximum) == (values, maximum)


@pytest.mark.parametrize(
    ("shape", "pages", "channels"),
    [((8, 9), 1, 1), ((8, 9, 3), 1, 3), ((8, 9, 4), 1, 4), ((3, 8, 9), 3, 1), ((2, 8, 9, 3), 2, 3)],
)
def test_an_array_is_colour_only_by_its_last_axis(tmp_path, shape, pages, channels):
    np.save(tmp_path / "a.npy", np.zeros(shape))
    shapes = [page.samples.shape for page in read_image_file(tmp_path / "a.npy").pages]
    assert shapes == [(8, 9, channels)] * pages


@pytest.mark.parametrize("options", [{}, {"imagej": True, "truncate": True}, {"truncate": True}])
def test_three_pages_are_a_stack_which_a_study_refuses(tmp_path, options):
    path, stack = tmp_path / "a.tif", np.moveaxis(RGB, 2, 0)
    tifffile.imwrite(path, stack, photometric="minisblack", **options)
    assert np.array_equal([page.samples[..., 0] for page in read_image_file(path).pages], stack)
    assert pixel_count(path) == RGB.size
    with pytest.raises(InputError, match="stack of 3 pages"):
        read_grey(path)


def test_a_thumbnail_is_not_a_page(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY)
    tifffile.imwrite(tmp_path / "a.tif", GREY[::2, ::2], subfiletype=1, append=True)
    assert np.array_equal(read_grey(tmp_path / "a.tif"), GREY)


def test_content_decides_the_format(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.jpg", format="PNG")
    assert np.array_equal(read_grey(tmp_path / "a.jpg"), GREY)


@pytest.mark.parametrize("reader", [read_image_file, pixel_count])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"BMW service record, 2019", "not an image"),
        (png_header(50_000, 50_000), "too large"),
        (b"P5 50000 50000 255\n", "too large"),
        (b"P5 0 0 255\n", "no pixels"),
    ],
)
def test_bad_files_are_refused_from_the_header(tmp_path, reader, content, cause):
    path = tmp_path / "a.png"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.png: .*{cause}"):
        reader(path)


def test_a_large_scan_is_within_the_limit(tmp_path):
    (tmp_path / "a.pgm").write_bytes(b"P5 20000 28000 255\n")
    assert pixel_count(tmp_path / "a.pgm") == 560_000_000


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".bmp", ".ppm", ".npy"])
def test_a_file_cut_short_anywhere_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    np.save(path, RGB) if suffix == ".npy" else Image.fromarray(RGB).save(path)
    whole = path.read_bytes()
    for length in range(16, len(whole) - 4, 23):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            read_image_file(path)


@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"imagej": True}])
def test_a_stack_cut_short_never_loses_pages_silently(tmp_path, options):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, np.stack([GREY] * 5), **options)
    whole = path.read_bytes()
    for length in range(16, len(whole) - 40, 7):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            read_image_file(path)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([[0, np.nan]]), "NaN"),
        (np.array([[0, np.inf]]), "infinite"),
        (np.array([[{}, {}]]), "not real numbers"),
        (np.ones((4, 4), complex), "not real numbers"),
        (np.ones(4), "rows and columns"),
        (np.ones((0, 4)), "no pixels"),
    ],
)
def test_arrays_that_are_no_image_are_refused(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        read_grey(tmp_path / "a.npy")


def test_an_unsupported_colour_space_is_named(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", RGB, photometric="cielab")
    with pytest.raises(InputError, match="CIELAB"):
        read_image_file(tmp_path / "a.tif")


@pytest.mark.parametrize("first", [0, 255])
def test_a_bilevel_bmp_follows_its_palette(tmp_path, first):
    path, bits = tmp_path / "a.bmp", GREY > 127
    Image.fromarray(bits).save(path)
    whole, table = path.read_bytes(), bytes([first] * 3 + [0] + [255 - first] * 3 + [0])
    path.write_bytes(whole[:54] + table + whole[62:])
    assert only_page(path).maximum == 1
    assert np.array_equal(read_grey(path), np.where(bits, 255 - first, first))
