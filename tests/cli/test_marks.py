"""No-data, masks, defects and the choice of images, through the commands."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from astropy.io import fits

import pwmf

KNOWN = "--sigma 10 --p 0.2"
GAP = np.zeros((96, 120), bool)
GAP[:30, :40] = True


def rms(error):
    return np.sqrt(np.mean(np.square(error, dtype=float)))


@pytest.fixture
def heights(clean):
    """A raster with a corner of no data, and its truth."""
    truth = 3.0 * clean + 1200
    noisy = truth + 30 * np.random.default_rng(0).standard_normal(clean.shape)
    tag = (42113, "s", 0, "-3.4e+38")
    tifffile.imwrite("a.tif", np.where(GAP, -3.4e38, noisy).astype("f4"), extratags=[tag])
    return truth


def test_no_data_stays_and_the_rest_is_cleaned_and_shown(cli, heights):
    assert cli("denoise a.tif b.tif --compare c.png").status == 0
    result = tifffile.imread("b.tif")
    assert np.array_equal(result == np.float32(-3.4e38), GAP)
    assert rms((result - heights)[~GAP]) < 21
    before = iio.imread("c.png")[-192:, :240][::2, ::2]
    assert len(np.unique(before[GAP], axis=0)) == 1
    assert np.ptp(before[~GAP]) > 100
    assert cli("estimate a.tif --json").json["sigma"] == pytest.approx(30, rel=0.2)


@pytest.mark.parametrize("option", ["--mask mask.png", "--mask mask.fits[dq]", "--nodata 255"])
def test_one_mask_serves_all_pages_and_channels(cli, noisy, option):
    page = np.minimum(np.dstack([noisy, noisy[::-1], 255 - noisy]), 254)
    page[GAP] = 255
    tifffile.imwrite("a.tif", np.stack([page, page]), photometric="rgb")
    iio.imwrite("mask.png", GAP)
    images = [fits.PrimaryHDU(noisy), fits.ImageHDU(GAP.astype("i2"), name="DQ")]
    fits.HDUList(images).writeto("mask.fits")
    assert cli(f"denoise a.tif b.tif {KNOWN} {option}").status == 0
    expected = np.rint(pwmf.denoise(page, 10, 0.2, channel_axis=-1, mask=GAP))
    assert np.array_equal(tifffile.imread("b.tif"), [expected] * 2)


def test_each_page_may_have_its_own_mask_and_a_page_without_data_stays(cli, noisy):
    np.save("a.npy", np.stack([noisy, noisy]))
    np.save("mask.npy", np.stack([np.ones_like(GAP), GAP]))
    record = cli(f"denoise a.npy b.npy {KNOWN} --mask mask.npy --json").json
    first, second = np.load("b.npy")
    assert np.array_equal(first, noisy)
    assert np.array_equal(second[GAP], noisy[GAP])
    assert np.mean(second != noisy) > 0.5
    assert (record["sigma"], [page["sigma"] for page in record["pages"]]) == (10, [None, 10])


def test_defects_are_filled_but_not_where_there_is_no_data(cli, clean):
    bad = np.zeros_like(GAP)
    bad[:, 20:23] = True
    np.save("a.npy", np.where(GAP, np.nan, np.where(bad, 250.0, clean)))
    np.save("bad.npy", bad)
    assert cli("denoise a.npy b.npy --sigma 2 --p 0 --defects bad.npy").status == 0
    result = np.load("b.npy")
    assert np.array_equal(np.isnan(result), GAP)
    assert rms((result - clean)[bad & ~GAP]) < 20


def test_noise_leaves_no_data_alone(cli, heights):
    assert cli("noise a.tif b.tif --sigma 5 --p 0.2").status == 0
    result = tifffile.imread("b.tif")
    assert np.array_equal(result == np.float32(-3.4e38), GAP)
    assert 1000 < result[~GAP].min() < result[~GAP].max() < 2200


def test_noise_as_floats_keeps_the_metadata(cli, clean):
    tifffile.imwrite("a.tif", clean, extratags=[(65000, "s", 0, "kept"), (281, "H", 1, 255)])
    assert "left out: MaxSampleValue" in cli("noise a.tif b.tif --sigma 5 --float").err
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages.first.tags[65000].value == "kept"
    fits.writeto("a.fits", clean.astype("u2"), fits.Header({"GAIN": 2}))
    cli("noise a.fits b.fits --sigma 5 --float")
    data, header = fits.getdata("b.fits", header=True)
    assert (header["BITPIX"], header["GAIN"]) == (-32, 2)
    assert np.array_equal(data, tifffile.imread("b.tif"))


def test_score_leaves_out_what_is_not_data_in_either_file(cli, clean, noisy):
    for name, image, gap in (("a.npy", clean, np.s_[:10]), ("b.npy", noisy, np.s_[:, :7])):
        values = image.astype(float)
        values[gap] = np.nan
        np.save(name, values)
    record = cli("score a.npy b.npy --json").json
    assert record["psnr"] == pytest.approx(pwmf.psnr(clean[10:, 7:], noisy[10:, 7:]))
    assert record["ssim"] == pytest.approx(pwmf.ssim(clean[10:, 7:], noisy[10:, 7:]))
    assert "1,802 values that are not data" in record["notes"][0]
    np.save("c.npy", np.full(clean.shape, np.nan))
    assert "no pixel is data in both" in cli("score a.npy c.npy").err


def test_scaled_integers_are_not_rounded_onto_a_given_no_data_value(cli):
    hdu = fits.PrimaryHDU(np.where(GAP, 0, 1).astype("i2"))
    hdu.header.update(BSCALE=0.5, BZERO=10)
    hdu.writeto("a.fits")
    assert cli("noise a.fits b.fits --sigma 1 --nodata 10").status == 0
    assert np.array_equal(fits.getdata("b.fits") == 10, GAP)


def test_a_fits_file_records_what_was_done_to_the_images_chosen(cli, noisy):
    images = [fits.ImageHDU(noisy, name=name) for name in ("SCI", "RAW")]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto("a.fits.gz")
    Path("in").mkdir()
    Path("a.fits.gz").rename("in/a.fits.gz")
    assert "used RAW (2) and left SCI (1) alone" in cli(f"denoise in out {KNOWN} --hdu raw").err
    with fits.open("out/a.fits.gz") as hdus:
        assert np.array_equal(hdus["SCI"].data, noisy)
        assert np.array_equal(hdus["RAW"].data, np.rint(pwmf.denoise(noisy, 10, 0.2)))
        assert "method=pwmf, sigma=10, p=0.2" in " ".join(hdus["RAW"].header["HISTORY"])


def test_four_planes_that_tifffile_saved_as_rgba_can_all_be_filtered(cli, noisy):
    planes = np.stack([noisy, noisy[::-1], 255 - noisy, noisy[:, ::-1]])
    tifffile.imwrite("a.tif", planes, photometric="rgb", planarconfig="separate")
    assert "taken for alpha, which is not filtered; --bands" in cli("estimate a.tif").err
    assert cli(f"denoise a.tif b.tif {KNOWN} --bands").err == ""
    expected = [np.rint(pwmf.denoise(plane, 10, 0.2)) for plane in planes]
    assert np.array_equal(tifffile.imread("b.tif"), expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("out.png --mask absent.png", "absent.png: no such file"),
        ("out.png --mask small.npy", "noisy.png: is 120 x 96, but small.npy is 6 x 5"),
        ("out.png --defects two.npy", "has 1 page, but two.npy has 2"),
        ("out.png --nodata -9999", "8-bit samples, which cannot be --nodata -9999"),
        ("out.png --sensitivity 0", "sensitivity must be"),
        ("clean.png --mask clean.png --force", "is an input"),
    ],
)
def test_marks_that_cannot_be_meant_are_refused(cli, noisy, options, cause):
    np.save("small.npy", np.zeros((5, 6)))
    np.save("two.npy", np.stack([GAP, GAP]))
    outcome = cli(f"denoise noisy.png {options}")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert cause in outcome.err
    assert not Path("out.png").exists()
