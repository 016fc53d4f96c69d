from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps, ImageSequence, PngImagePlugin

from pwmf.core.errors import InputError
from pwmf.files.conversion import on_8_bit_scale
from pwmf.files.image_file import ImageFile, Resolution, Unit, plain_page
from pwmf.files.layers import page_spans
from pwmf.files.reading import read_image_file
from pwmf.files.writing import write_image_file
from support.copying import copy

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def levels(maximum, *shape):
    values = np.random.default_rng(0).integers(0, maximum + 1, shape or (9, 13))
    values.flat[:2] = 0, maximum
    return values.astype(np.min_scalar_type(maximum))


def write(path, *pages):
    image_file = ImageFile.of(pages)
    return " ".join(write_image_file(path, image_file, page_spans(image_file)))


def shown(page):
    return on_8_bit_scale(page, page_spans(ImageFile.of([page]))(0))


@pytest.mark.parametrize(
    ("suffix", "maximum", "channels"),
    [
        *[(".png", maximum, 1) for maximum in (1, 3, 15)],
        *[(".tif", maximum, 1) for maximum in (1, 3, 15, 4095)],
        *[(s, m, c) for s in (".png", ".tif") for m in (255, 65535) for c in (1, 2, 3, 4)],
        *[(".bmp", *kind) for kind in [(1, 1), (255, 1), (255, 3), (255, 4)]],
        *[(".npy", *kind) for kind in [(1, 1), (65535, 1), (255, 4)]],
        (".pbm", 1, 1),
        (".pgm", 1000, 1),
        (".ppm", 65535, 3),
    ],
)
def test_samples_and_depth_survive(tmp_path, suffix, maximum, channels):
    page = plain_page(levels(maximum, 9, 13, channels), maximum)
    assert not write(tmp_path / f"a{suffix}", page)
    (again,) = read_image_file(tmp_path / f"a{suffix}").pages
    assert np.array_equal(again.samples, page.samples)
    assert (again.maximum, again.colour, again.extras) == (maximum, page.colour, page.extras)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("maximum", [1, 3, 15])
def test_pillow_reads_packed_samples(tmp_path, suffix, maximum):
    write(tmp_path / f"a{suffix}", plain_page(levels(maximum), maximum))
    with Image.open(tmp_path / f"a{suffix}") as image:
        assert np.array_equal(image.convert("L"), levels(maximum) * (255 // maximum))


@pytest.mark.parametrize(
    ("page", "suffix", "note"),
    [
        (plain_page(levels(4095), 4095), ".png", "0 to 4095 was scaled to 0 to 65535"),
        (plain_page(levels(4095)), ".bmp", "0 to 4095 was scaled to 0 to 255"),
        (plain_page(levels(1000), 1000), ".tif", "0 to 1000 was scaled to 0 to 65535"),
        (plain_page(levels(255) / 255), ".pgm", "0 to 1 was scaled to 0 to 65535"),
        (plain_page(levels(255).astype("i2") - 99), ".png", "-99 to 156 was scaled"),
        (plain_page(levels(255, 9, 13, 4)), ".ppm", "cannot keep the alpha"),
        (plain_page(levels(255, 9, 13, 3), profile=PROFILE), ".bmp", "colour profile"),
        (plain_page(levels(255) / 255), ".pfm", "32-bit floats"),
    ],
)
def test_a_format_that_loses_something_says_so_and_looks_the_same(tmp_path, page, suffix, note):
    assert note in write(tmp_path / f"a{suffix}", page)
    (again,) = read_image_file(tmp_path / f"a{suffix}").pages
    np.testing.assert_allclose(shown(again), shown(page), atol=0.51)


def test_a_frame_that_one_bright_object_leaves_black_says_how_to_brighten_it(tmp_path):
    frame = levels(1023, 40, 40)
    assert "nearly black" not in write(tmp_path / "even.jpg", plain_page(frame))
    frame[:3, :3] = 65535
    assert "nearly black" in write(tmp_path / "dark.jpg", plain_page(frame))
    assert "nearly black" not in write(tmp_path / "deep.png", plain_page(frame))
    image_file = ImageFile.of([plain_page(frame)])
    notes = write_image_file(
        tmp_path / "bright.jpg", image_file, page_spans(image_file, data_range=1023)
    )
    assert "nearly black" not in " ".join(notes)
    assert np.asarray(Image.open(tmp_path / "bright.jpg")).mean() == pytest.approx(128, abs=8)


@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_white_is_zero_looks_the_same(tmp_path, suffix):
    write(tmp_path / f"a{suffix}", plain_page(levels(255), white_is_zero=True))
    with Image.open(tmp_path / f"a{suffix}") as image:
        assert np.array_equal(image, 255 - levels(255))


def test_premultiplied_alpha_is_divided_out_for_png(tmp_path):
    stored = np.full((4, 4, 4), (10, 20, 30, 51), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", extrasamples=["assocalpha"])
    copy(tmp_path / "a.tif", tmp_path / "b.png")
    with Image.open(tmp_path / "b.png") as image:
        assert image.getpixel((0, 0)) == (50, 100, 150, 51)


@pytest.mark.parametrize("source", ["a.jpg", "a.tif"])
@pytest.mark.parametrize(("name", "mode"), [("b.jpg", "CMYK"), ("b.tif", "CMYK"), ("b.png", "RGB")])
def test_cmyk_keeps_its_colour(tmp_path, source, name, mode):
    Image.new("CMYK", (16, 16), (255, 0, 100, 0)).save(tmp_path / source)
    assert ("CMYK" in copy(tmp_path / source, tmp_path / name)) == (mode == "RGB")
    with Image.open(tmp_path / name) as image:
        assert image.mode == mode
        assert image.convert("RGB").getpixel((8, 8)) == pytest.approx((0, 255, 155), abs=3)


@pytest.mark.parametrize("source", ["a.jpg", "a.png", "a.tif"])
@pytest.mark.parametrize("target", ["b.jpg", "b.png", "b.tif"])
def test_resolution_profile_and_way_up_survive(tmp_path, source, target):
    exif = Image.Exif()
    exif[274] = 6
    image = Image.fromarray(levels(255, 9, 13, 3))
    image.save(tmp_path / source, dpi=(300, 150), icc_profile=PROFILE, exif=exif)
    copy(tmp_path / source, tmp_path / target)
    with Image.open(tmp_path / target) as image:
        assert image.info["icc_profile"] == PROFILE
        assert [float(dpi) for dpi in image.info["dpi"]] == pytest.approx([150, 300], abs=0.02)
        assert ImageOps.exif_transpose(image).size == (9, 13)


def test_png_gamma_survives_or_is_reported(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (35000).to_bytes(4))
    Image.fromarray(levels(255)).save(tmp_path / "a.png", pnginfo=chunks)
    assert "gamma" in copy(tmp_path / "a.png", tmp_path / "b.tif")
    copy(tmp_path / "a.png", tmp_path / "b.png")
    with Image.open(tmp_path / "b.png") as image:
        assert image.info["gamma"] == 0.35


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}, {}]
)
def test_a_hyperstack_keeps_its_axes(tmp_path, options):
    stack = levels(4095, 2, 3, 9, 13)
    tifffile.imwrite(
        tmp_path / "a.tif", stack, photometric="minisblack", metadata={"axes": "TZYX"}, **options
    )
    copy(tmp_path / "a.tif", tmp_path / "b.tif")
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert file.series[0].axes == "TZYX"
        assert np.array_equal(file.asarray(), stack)


def test_imagej_keeps_its_labels_and_false_colours(tmp_path):
    green = np.outer([0, 257, 0], np.arange(256)).astype("u2")
    metadata = {"Labels": ["one", "two"], "unit": "um"}
    stack = levels(255, 2, 9, 13)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, colormap=green, metadata=metadata)
    copy(tmp_path / "a.tif", tmp_path / "b.tif")
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert metadata.items() <= file.imagej_metadata.items()
        assert np.array_equal(file.pages.first.colormap, green)
        assert np.array_equal(file.asarray(), stack)


@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_many_bands_keep_their_layout(tmp_path, planar):
    bands = levels(4095, 5, 9, 6)
    tifffile.imwrite(tmp_path / "a.tif", bands, photometric="minisblack", planarconfig=planar)
    copy(tmp_path / "a.tif", tmp_path / "b.tif")
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), bands)


@pytest.mark.parametrize("cover", [False, True])
def test_an_animation_keeps_frames_and_timing(tmp_path, cover):
    def frames(name):
        with Image.open(tmp_path / name) as image:
            return [
                (frame.tobytes(), frame.info.get("duration"), frame.info["loop"])
                for frame in ImageSequence.Iterator(image)
            ]

    first, *rest = (Image.fromarray(frame) for frame in levels(255, 3, 9, 13, 3))
    options = {"duration": [40, 50, 60][cover:], "loop": 2, "default_image": cover}
    first.save(tmp_path / "a.png", save_all=True, append_images=rest, **options)
    copy(tmp_path / "a.png", tmp_path / "b.png")
    assert frames("b.png") == frames("a.png")


def test_pages_may_differ_only_where_the_format_allows(tmp_path):
    small = plain_page(levels(255))
    pages = small, replace(small, samples=levels(255, 20, 7, 1))
    write(tmp_path / "a.tif", *pages)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert [page.shape for page in file.pages] == [(9, 13), (20, 7)]
    with pytest.raises(InputError, match="differ in size"):
        write(tmp_path / "a.npy", *pages)


@pytest.mark.parametrize(
    ("name", "pages", "cause"),
    [
        ("a.png", [plain_page(levels(255))] * 2, "2 pages"),
        ("a.pgm", [plain_page(levels(255, 9, 13, 3))], "RGB"),
        ("a.pbm", [plain_page(levels(255))], "shades of grey"),
        ("a.pfm", [plain_page(levels(255) * 1e300)], "values this large"),
        ("a.jpg", [plain_page(levels(255), exif=bytes(70_000))], "EXIF data is too long"),
        ("a.txt", [plain_page(levels(255))], "must end in"),
    ],
)
def test_a_format_that_would_lose_the_picture_is_refused(tmp_path, name, pages, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name, *pages)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("byteorder", ["<", ">"])
def test_12_bit_samples_and_map_tags_survive_in_either_byte_order(tmp_path, byteorder):
    samples, scale = levels(4095), (33550, "d", 3, (0.5, 0.25, 0.0), False)
    tifffile.imwrite(
        tmp_path / "a.tif", samples, bitspersample=12, byteorder=byteorder, extratags=[scale]
    )
    copy(tmp_path / "a.tif", tmp_path / "b.tif")
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert np.array_equal(file.asarray(), tifffile.imread(tmp_path / "a.tif"))
        assert file.pages.first.tags[33550].value == scale[3]


@pytest.mark.parametrize("channels", [3, 4])
def test_bmp_keeps_the_resolution(tmp_path, channels):
    resolution = Resolution(300, 150, Unit.INCH)
    write(tmp_path / "a.bmp", plain_page(levels(255, 9, 13, channels), resolution=resolution))
    with Image.open(tmp_path / "a.bmp") as image:
        assert image.info["dpi"] == pytest.approx((300, 150), abs=0.02)
