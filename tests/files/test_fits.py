import gzip
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from pwmf.core.errors import InputError
from pwmf.files.reading import pixel_count, read_image_file
from support.copying import copy, flipped

CUBE = np.random.default_rng(0).integers(1, 120, (2, 3, 12, 17))
PLANE = CUBE[0, 0]

pytestmark = pytest.mark.filterwarnings("error::astropy.utils.exceptions.AstropyUserWarning")


def values(path, hdus=()):
    return np.array([page.pixels[..., 0] for page in read_image_file(path, hdus).pages])


def stored_bytes(path, name):
    with fits.open(path) as hdus:
        place = hdus[name].fileinfo()
    return path.read_bytes()[place["hdrLoc"] : place["datLoc"] + place["datSpan"]]


def scaled(stored, **cards):
    hdu = fits.PrimaryHDU(stored)
    hdu.header.update(cards)
    return hdu


def observation(path, *names):
    primary = fits.PrimaryHDU()
    primary.header["OBSERVER"] = "O'Neil", "who was there"
    primary.header["HIERARCH ESO DET CHIP NAME"] = "a long name " * 9
    primary.header["HISTORY"] = "flat-fielded"
    images = [fits.ImageHDU(PLANE.astype("f4") + n, name=name) for n, name in enumerate(names)]
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "PE()", array=[[1], [2, 3]])])
    table.name = "SOURCES"
    fits.HDUList([primary, *images, table]).writeto(path, checksum=True)


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_type_keeps_its_type_and_its_axes(tmp_path, dtype):
    source, target = tmp_path / "a.fits", tmp_path / "b.fits"
    cube = (CUBE - 60 * (dtype[0] != "u")).astype(dtype)
    fits.PrimaryHDU(cube).writeto(source, checksum=True)
    assert values(source).dtype == dtype
    assert pixel_count(source) == cube.size
    assert not copy(source, target, flipped)
    with fits.open(target, checksum=True) as hdus:
        assert hdus[0].header["BITPIX"] == fits.getval(source, "BITPIX")
        assert np.array_equal(hdus[0].data, cube[..., ::-1, :])


@pytest.mark.parametrize("blank", [-32768, 7, 32767])
def test_scaled_integers_are_read_as_their_values_and_stored_as_they_were(tmp_path, blank):
    stored = (10 * PLANE).astype("i2")
    stored[0, :4] = blank
    scaled(stored, BSCALE=0.25, BZERO=1000.5, BLANK=blank).writeto("a.fits")
    expected = np.where(stored == blank, np.nan, 1000.5 + 0.25 * stored)
    np.testing.assert_array_equal(values(tmp_path / "a.fits")[0], expected)

    copy(tmp_path / "a.fits", tmp_path / "b.fits")
    assert np.array_equal(fits.getdata("b.fits", do_not_scale_image_data=True), stored)
    copy(tmp_path / "a.fits", tmp_path / "c.fits", lambda x: np.full_like(x, 1000.5 + blank / 4))
    result, header = fits.getdata("c.fits", header=True, do_not_scale_image_data=True)
    assert (header["BSCALE"], header["BZERO"], header["BLANK"]) == (0.25, 1000.5, blank)
    assert np.array_equal(np.abs(result.astype(int) - blank), stored != blank)


def test_blank_in_unsigned_integers_is_no_data(tmp_path):
    stored = np.where(PLANE < 20, -32768, PLANE).astype("i2")
    scaled(stored, BSCALE=1, BZERO=32768, BLANK=-32768).writeto("a.fits")
    assert np.array_equal(read_image_file(tmp_path / "a.fits").first.missing[..., 0], PLANE < 20)
    copy(tmp_path / "a.fits", tmp_path / "b.tif")
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages.first.tags["GDAL_NODATA"].value == "0"
    copy(tmp_path / "b.tif", tmp_path / "c.fits")
    result, header = fits.getdata("c.fits", header=True, do_not_scale_image_data=True)
    assert np.array_equal(result, stored)
    assert header["BLANK"] == -32768


def test_all_but_the_science_image_keeps_every_byte(tmp_path):
    source, target = tmp_path / "a.fits", tmp_path / "b.fits"
    observation(source, "SCI", "VAR", "SKY")
    assert "used SCI (1) and left VAR (2), SKY (3) alone" in copy(source, target, flipped)
    for name in ("VAR", "SKY", "SOURCES"):
        assert stored_bytes(target, name) == stored_bytes(source, name)
    with fits.open(source) as before, fits.open(target, checksum=True) as after:
        assert np.array_equal(after["SCI"].data, PLANE[::-1])
        for number in (0, 1):
            old, new = (
                [card.image for card in hdus[number].header.cards if "SUM" not in card.keyword]
                for hdus in (before, after)
            )
            assert new[:-1] == old
            assert new[-1].startswith("HISTORY written")
            assert (after[number].verify_checksum(), after[number].verify_datasum()) == (1, 1)


@pytest.mark.parametrize(
    ("names", "wanted", "taken"),
    [
        (["SCI", "ERR", "DQ", "SCI", "CCD"], [], [0, 3]),
        (["CCD1", "CCD1_ERR", "Segment10", "WEIGHT", "IVAR", "SKYFIT", ""], [], [0, 2, 6]),
        (["MASK"], [], [0]),
        (["SCI", "VAR", "DQ"], ["var", "3"], [1, 2]),
    ],
)
def test_which_images_are_taken(tmp_path, names, wanted, taken):
    observation("a.fits", *names)
    assert np.array_equal(values(tmp_path / "a.fits", wanted), [PLANE + n for n in taken])


@pytest.mark.parametrize(
    ("dtype", "method"),
    [("u2", "RICE_1"), ("i4", "HCOMPRESS_1"), ("u1", "GZIP_1"), ("f4", "RICE_1"), ("f8", "GZIP_2")],
)
def test_a_compressed_image_stays_compressed_and_loses_nothing_more(tmp_path, dtype, method):
    source, target = tmp_path / "a.fits.fz", tmp_path / "b.fits.fz"
    cube = CUBE[0].astype(dtype)
    if dtype[0] == "f":
        cube[:, :, 3] = np.nan
    image = fits.CompImageHDU(cube, fits.Header({"GAIN": 2.5}), "SCI", compression_type=method)
    flags = fits.CompImageHDU(PLANE.astype("i2"), name="DQ")
    fits.HDUList([fits.PrimaryHDU(), image, flags]).writeto(source, checksum=True)
    assert ("larger" in copy(source, target, flipped)) == (dtype[0] == "f")
    assert stored_bytes(target, "DQ") == stored_bytes(source, "DQ")
    with fits.open(target, checksum=True) as hdus:
        assert isinstance(hdus["SCI"], fits.CompImageHDU)
        assert hdus["SCI"].header["GAIN"] == 2.5
        assert hdus["SCI"].data.dtype == dtype
        np.testing.assert_array_equal(hdus["SCI"].data, fits.getdata(source, "SCI")[:, ::-1])


def test_the_name_asks_for_compression(tmp_path):
    scaled(PLANE.astype("u2"), GAIN=2.5).writeto("a.fits.gz")
    for name in ("b.fits.gz", "b.fits.fz", "b.fits"):
        copy(tmp_path / "a.fits.gz", tmp_path / name, flipped)
        data, header = fits.getdata(name, header=True)
        assert np.array_equal(data, PLANE[::-1])
        assert header["GAIN"] == 2.5
    plain = (tmp_path / "b.fits").read_bytes()
    assert gzip.decompress((tmp_path / "b.fits.gz").read_bytes()) == plain
    keywords = list(fits.getheader("b.fits.fz", 1, disable_image_compression=True))
    start = keywords.index("ZSIMPLE")
    assert keywords[start : start + 3] == ["ZSIMPLE", "ZBITPIX", "ZNAXIS"]  # as funpack needs


def test_cards_that_break_the_standard_are_kept_as_they_are(tmp_path):
    source, card = tmp_path / "a.fits", b"temp    = -20,5 / \xb0C".ljust(80)
    scaled(PLANE, TEMP=1).writeto(source)
    source.write_bytes(source.read_bytes().replace(fits.Card("TEMP", 1).image.encode(), card))
    copy(source, tmp_path / "b.fits")
    assert card in (tmp_path / "b.fits").read_bytes()


def test_to_other_formats_the_losses_are_named(tmp_path):
    observation("a.fits", "SCI", "VAR")
    assert "FITS headers or the other HDUs" in copy(tmp_path / "a.fits", tmp_path / "b.tif")
    assert np.array_equal(tifffile.imread("b.tif"), PLANE)


def test_from_other_formats(tmp_path):
    np.save("a.npy", CUBE.astype("f2"))
    copy(tmp_path / "a.npy", tmp_path / "a.fits")
    assert np.array_equal(fits.getdata("a.fits"), CUBE)

    Image.fromarray(np.dstack(CUBE[0]).astype("u1")).convert("RGBA").save("b.png")
    notes = copy(tmp_path / "b.png", tmp_path / "b.fits")
    assert "cannot keep the alpha" in notes
    assert "3 channels as the planes of a cube" in notes
    assert np.array_equal(fits.getdata("b.fits"), CUBE[0])

    for page in (PLANE, PLANE[:5]):
        tifffile.imwrite("c.tif", page.astype("f4"), append=True, extratags=[(42113, 2, 0, "7")])
    assert "NaN, which replaces 7" in copy(tmp_path / "c.tif", tmp_path / "c.fits")
    expected = np.where(PLANE == 7, np.nan, PLANE)
    np.testing.assert_array_equal(fits.getdata("c.fits", 0), expected)
    np.testing.assert_array_equal(fits.getdata("c.fits", 1), expected[:5])


def test_what_holds_no_such_image_is_refused(tmp_path):
    observation("a.fits", "SCI")
    with pytest.raises(InputError, match=r"no image 'SOURCES'; its images are SCI \(1\)"):
        read_image_file(tmp_path / "a.fits", ["SOURCES"])
    fits.PrimaryHDU(PLANE[0]).writeto("b.fits")
    with pytest.raises(InputError, match="no image with rows and columns"):
        read_image_file(tmp_path / "b.fits")
    (tmp_path / "c.gz").write_bytes(gzip.compress(b"P5 1 1 255\n."))
    with pytest.raises(InputError, match="only for FITS"):
        read_image_file(tmp_path / "c.gz")


def test_a_file_cut_short_is_refused_unless_only_padding_is_gone(tmp_path):
    path = tmp_path / "a.fits"
    images = [fits.PrimaryHDU(PLANE.astype("f4")), fits.ImageHDU(PLANE.astype("f4"), name="VAR")]
    fits.HDUList(images).writeto(path)
    whole = path.read_bytes()
    for length in (100, 2880, 3000, 5760 + 40, 8640, 8640 + 400):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            read_image_file(path)
    path.write_bytes(whole[: 8640 + 4 * PLANE.size])
    copy(path, tmp_path / "b.fits")
    assert np.array_equal(fits.getdata("b.fits", "VAR"), PLANE)


def test_astropy_is_not_imported_for_other_formats():
    probe = "import sys, pwmf.files.reading, pwmf.files.writing; print('astropy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "False\n"
