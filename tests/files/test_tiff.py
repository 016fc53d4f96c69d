"""The metadata and the conventions of TIFF."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from pwmf.core.errors import InputError
from pwmf.files.image_file import Colour
from pwmf.files.reading import read_image_file
from support.copying import copy, flipped

GREY = np.random.default_rng(0).integers(0, 256, (10, 13), dtype=np.uint8)
XMP = b'<x:xmpmeta><rdf:Description tiff:Orientation="6" dc:title="\xc3\xa9"/></x:xmpmeta>'
KEPT = [
    (42112, "s", 0, '<GDALMetadata><Item name="unit">\xb5m</Item></GDALMetadata>'.encode()),
    (50844, "d", 92, tuple(np.linspace(-1, 1, 92))),
    (700, "B", len(XMP), XMP),
    (34682, "s", 0, "[Beam]\r\nHV=5000\r\n"),
    (34118, "B", 19, b"AP_WD\r\nWD = 5 mm\r\n\0"),
    (65000, "i", 3, (-1, 2, 70000)),
    (65001, "f", 1, 0.5),
    (65002, "2i", 2, (-1, 3, 5, 7)),
    (65003, 7, 5, b"\0\1\2\3\0"),
    (65004, "s", 0, b"caf\xe9\0second"),
]
OME = """<?xml version="1.0" encoding="UTF-8"?>
<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{own}">
<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8"
SizeX="13" SizeY="10" SizeZ="{count}" SizeC="1" SizeT="1">{planes}</Pixels></Image></OME>"""
PLANE = (
    '<TiffData FirstZ="{0}" IFD="0" PlaneCount="1">'
    '<UUID FileName="z{0}.ome.tif">urn:uuid:{0}</UUID></TiffData>'
)


def tags_of(path, page=0):
    with tifffile.TiffFile(path) as file:
        return {tag.code: tag.astuple()[1:4] for tag in file.pages[page].tags}


def ome_set(count):
    planes = "".join(map(PLANE.format, range(count)))
    for z in range(count):
        xml = OME.format(own=z, count=count, planes=planes)
        tifffile.imwrite(f"z{z}.ome.tif", GREY // (z + 1), description=xml, metadata=None)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"bigtiff": True}])
def test_every_page_keeps_its_tags(tmp_path, options):
    with tifffile.TiffWriter("a.tif", **options) as writer:
        for number in range(2):
            own = {"description": b"\xb5m, page %d" % number, "software": "Scope 2"}
            writer.write(GREY, extratags=KEPT, metadata=None, **own)
    assert not copy(tmp_path / "a.tif", tmp_path / "b.tif", flipped)
    for page in range(2):
        before, after = tags_of("a.tif", page), tags_of("b.tif", page)
        for code in (270, 305, *(tag[0] for tag in KEPT)):
            assert after[code] == before[code]
    assert "cannot keep the TIFF tags" in copy(tmp_path / "a.tif", tmp_path / "b.npy")


def test_tags_that_point_into_the_file_are_named(tmp_path):
    pointers = [(65010, 13, 1, 8), (37500, 7, 8, bytes(8)), (37724, 7, 8, bytes(8))]
    tifffile.imwrite("a.tif", GREY, extratags=pointers)
    notes = copy(tmp_path / "a.tif", tmp_path / "b.tif")
    assert "point into the old file are left out: MakerNote, 65010" in notes
    assert "old pixels are left out: ImageSourceData" in notes
    assert not {65010, 37500, 37724} & set(tags_of("b.tif"))


@pytest.mark.parametrize("source", ["a.tif", "a.jpg", "a.webp"])
@pytest.mark.parametrize("target", ["b.tif", "b.png", "b.jpg", "b.webp"])
def test_xmp_is_kept_and_does_not_turn_the_pixels_again(tmp_path, source, target):
    exif = Image.Exif()
    exif[274] = 6
    if source == "a.tif":
        tifffile.imwrite(source, GREY, extratags=[(274, "H", 1, 6), KEPT[2]])
    else:
        Image.fromarray(GREY).save(source, exif=exif, xmp=XMP)
    copy(tmp_path / source, tmp_path / target)
    assert read_image_file(tmp_path / target).first.xmp == XMP.replace(b'"6"', b'"1"')
    with Image.open(target) as image:
        assert image.info["xmp"]
        assert ImageOps.exif_transpose(image).size == GREY.shape


def test_turning_a_page_loses_only_what_places_its_pixels(tmp_path):
    tifffile.imwrite("a.tif", GREY, metadata=None, extratags=[(274, "H", 1, 3), *KEPT[:2]])
    assert "left out: RPCCoefficientTag" in copy(tmp_path / "a.tif", tmp_path / "b.tif")
    assert {42112, 50844} & set(tags_of("b.tif")) == {42112}


def test_a_multi_file_ome_tiff_is_whole_under_its_names_and_refused_under_others(tmp_path):
    ome_set(2)
    (tmp_path / "out").mkdir()
    for name in ("z0.ome.tif", "z1.ome.tif"):
        assert "multi-file OME-TIFF" in copy(tmp_path / name, tmp_path / "out" / name, flipped)
    assert np.array_equal(tifffile.imread("out/z1.ome.tif"), [GREY[::-1], GREY[::-1] // 2])
    with pytest.raises(InputError, match=r"multi-file OME-TIFF.*give their folder"):
        copy(tmp_path / "z0.ome.tif", tmp_path / "other.ome.tif")
    assert not (tmp_path / "other.ome.tif").exists()


def test_a_single_ome_tiff_names_its_new_file(tmp_path):
    ome_set(1)
    assert not copy(tmp_path / "z0.ome.tif", tmp_path / "é & \\1.ome.tif")
    with tifffile.TiffFile("é & \\1.ome.tif") as file:
        assert 'FileName="&#233; &amp; \\1.ome.tif"' in file.ome_metadata
        assert np.array_equal(file.asarray(), GREY)


def imagej_table(name):
    table = np.tile(np.arange(256), (3, 1))
    if name == "HiLo":
        table[:, 0], table[:, 255] = (0, 0, 255), (255, 0, 0)
    else:
        table = np.random.default_rng(0).integers(0, 256, (3, 256))
        table = table[:, :16].repeat(16, axis=1) if name == "16 colors" else table
    return (257 * table).astype("u2")


@pytest.mark.parametrize("name", ["HiLo", "16 colors"])
def test_imagej_false_colours_are_not_the_data(tmp_path, name):
    tifffile.imwrite("a.tif", GREY, imagej=True, colormap=imagej_table(name))
    assert not copy(tmp_path / "a.tif", tmp_path / "b.tif", flipped)
    with tifffile.TiffFile("b.tif") as file:
        assert np.array_equal(file.asarray(), GREY[::-1])
        assert np.array_equal(file.pages.first.colormap, imagej_table(name))


def test_imagej_indexed_colour_is_colour(tmp_path):
    tifffile.imwrite("a.tif", GREY, imagej=True, colormap=imagej_table("indexed"))
    assert read_image_file(tmp_path / "a.tif").first.colour is Colour.RGB


@pytest.mark.parametrize("inside", [False, True])
def test_a_mask_page_is_the_mask_of_its_image(tmp_path, inside):
    valid = GREY > 50
    with tifffile.TiffWriter("a.tif") as writer:
        writer.write(GREY, metadata=None, subifds=int(inside))
        if not inside:
            writer.write(GREY[::2, ::2], subfiletype=1, metadata=None)
        writer.write(valid, photometric="mask", subfiletype=4, metadata=None)
    (page,) = read_image_file(tmp_path / "a.tif").pages
    assert np.array_equal(page.missing[..., 0], ~valid)
    copy(tmp_path / "a.tif", tmp_path / "b.tif", flipped)
    with tifffile.TiffFile("b.tif") as file:
        image, mask = file.pages
        assert mask.is_mask
        assert np.array_equal(mask.asarray(), valid)
        assert np.array_equal(image.asarray(), np.where(valid, GREY[::-1], GREY))
    assert "cannot keep the mask" in copy(tmp_path / "a.tif", tmp_path / "b.png")


def test_ycbcr_follows_its_reference_black_and_white(tmp_path):
    studio = np.array([[(16, 128, 128), (235, 128, 128), (81, 90, 240)]], np.uint8)
    tifffile.imwrite("a.tif", studio, photometric="ycbcr")
    with tifffile.TiffFile("a.tif", mode="r+") as file:
        reference = (16, 1, 235, 1, 128, 1, 240, 1, 128, 1, 240, 1)
        file.pages.first.tags["ReferenceBlackWhite"].overwrite(reference)
    colours = read_image_file(tmp_path / "a.tif").first.samples[0].astype(int)
    np.testing.assert_allclose(colours, [(0, 0, 0), (255, 255, 255), (255, 0, 0)], atol=1)
