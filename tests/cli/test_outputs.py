import struct
import zlib
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import pwmf

KNOWN = "--sigma 10 --p 0.2"


def test_the_account_is_in_the_line_the_json_and_the_map(cli, noisy):
    pages = np.stack([noisy, noisy[::-1] // 2])
    tifffile.imwrite("a.tif", pages)
    results = [pwmf.restore(page) for page in pages]
    count = sum(result.account.replaced for result in results)
    assert (
        f"; replaced {count:,} of {pages.size:,} values, and removed"
        in cli("denoise a.tif b.tif").out
    )
    record = cli("denoise a.tif c.tif --json --outlier-map map.tif").json
    assert [page["account"] for page in record["pages"]] == [
        result.account._asdict() for result in results
    ]
    assert record["account"]["mean_before"] == pytest.approx(pages.mean())
    marks = tifffile.imread("map.tif")
    assert marks.dtype == np.uint8 and np.array_equal(
        marks / 255, [result.replaced for result in results]
    )


def test_an_outlier_map_serves_as_defects_and_a_folder_has_one_for_each_file(cli, clean, noisy):
    Path("in").mkdir()
    Path("noisy.png").rename("in/a.png")
    assert cli(f"denoise in out {KNOWN} --method trif --outlier-map maps").status == 0
    marks = tifffile.imread("maps/a.png.outliers.tif") > 0
    assert marks[abs(noisy - clean.astype(int)) > 100].mean() > 0.95
    record = cli("denoise in/a.png b.png --defects maps/a.png.outliers.tif --json").json
    assert record["account"]["values"] == (~marks).sum()


@pytest.mark.parametrize("suffix", ["tif", "fits", "npy"])
def test_floats_keep_the_mean_of_few_counts(cli, suffix):
    means = np.array([0.4, 0.7, 1.4])
    pages = np.random.default_rng(0).poisson(means[:, None, None], (3, 128, 128)).astype("u2")
    source, target = f"a.{suffix}", f"b.{suffix}"
    write, read = {
        "tif": (
            lambda *arguments: tifffile.imwrite(*arguments, photometric="minisblack"),
            tifffile.imread,
        ),
        "fits": (fits.writeto, fits.getdata),
        "npy": (np.save, np.load),
    }[suffix]
    write(source, pages)
    assert "--float keeps fractions" in cli(f"denoise {source} rounded.{suffix}").err
    assert "--float" not in cli(f"denoise {source} {target} --float").err
    assert np.array_equal(read(target), [pwmf.denoise(page) for page in pages])
    assert read(target).mean(axis=(1, 2)) == pytest.approx(means, abs=0.025)


def test_floats_hold_wide_integers_and_need_a_format_for_floats(cli, noisy):
    tifffile.imwrite("a.tif", values := noisy.astype("u4") + 2**31)
    assert cli("denoise a.tif b.tif --float").status == 0
    assert np.array_equal(tifffile.imread("b.tif"), pwmf.denoise(values))
    assert "--float needs one of" in cli("denoise a.tif b.png --float").err


@pytest.mark.parametrize("options", ["", "--float"])
@pytest.mark.parametrize(
    ("photometric", "extras"),
    [("rgb", [0]), ("rgb", [2, 0]), ("minisblack", [0, 0, 0, 0, 2]), ("minisblack", [2, 0])],
)
def test_only_alpha_is_spared(cli, clean, photometric, extras, options):
    kinds = np.array([0] * (3 if photometric == "rgb" else 1) + extras)
    bands = [pwmf.add_noise(clean, 10, 0.2, seed=seed, clip=True) for seed in range(len(kinds))]
    noisy = np.dstack(bands).astype("u1")
    layout = {"photometric": photometric, "planarconfig": "contig", "extrasamples": extras}
    tifffile.imwrite("a.tif", noisy, metadata=None, **layout)
    assert cli(f"denoise a.tif b.tif {KNOWN} --outlier-map map.tif {options}").status == 0
    with tifffile.TiffFile("b.tif") as file:
        result = file.asarray()
        assert list(file.pages.first.extrasamples) == extras
    assert result[..., kinds > 0] == pytest.approx(noisy[..., kinds > 0] / (255 if options else 1))
    assert (result[..., kinds == 0] - clean[..., None].astype(float)).std(axis=(0, 1)).max() < 14
    assert tifffile.imread("map.tif").shape == (*clean.shape, (kinds == 0).sum())


def test_sidecars_are_named_and_stale_statistics_dropped(cli, noisy):
    kept = '<Item name="SCALE" sample="0" role="scale">2</Item>'
    xml = f'<GDALMetadata>{kept}<Item name="STATISTICS_MEAN" sample="0">9</Item></GDALMetadata>'
    tifffile.imwrite("a.tif", noisy, extratags=[(42112, "s", 0, xml)])
    for name in ("a.TFW", "a.tif.aux.xml", "a.tif.msk", "other.tfw"):
        Path(name).touch()
    notes = cli(f"denoise a.tif b.tif {KNOWN}").err
    assert "copied: a.tif.aux.xml, a.tif.msk, a.tfw\n" in notes.lower() and "STATISTICS" in notes
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages.first.tags.valueof(42112) == f"<GDALMetadata>{kept}</GDALMetadata>"


def test_the_companion_of_an_ome_set_is_copied(cli, noisy):
    Path("in/set").mkdir(parents=True)
    tifffile.imwrite("in/set/a.ome.tif", noisy)
    Path("in/set/a.companion.ome").write_text("<OME/>")
    assert cli(f"denoise in out -r {KNOWN}")[::2] == (0, "")
    assert Path("out/set/a.companion.ome").read_text() == "<OME/>"
    Path("in/set/a.companion.ome").write_text("<OME></OME>")
    assert "companion.ome: already exists" in cli(f"denoise in out -r {KNOWN}").err
    assert "was not copied" in cli(f"denoise in floats -r --float {KNOWN}").err


@pytest.mark.parametrize("turned", [False, True])
def test_a_png_chunk_is_kept_or_named(cli, noisy, turned):
    exif = Image.Exif()
    exif[274] = 6 if turned else 1
    Image.fromarray(noisy).save("a.png", exif=exif)
    scale, bits, plain = b"sCAL\x011e-6\x002e-6", b"sBIT\x06", Path("a.png").read_bytes()
    chunks = b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in (bits, scale)
    )
    Path("a.png").write_bytes(plain[:33] + chunks + plain[33:])
    notes = cli(f"denoise a.png b.png {KNOWN}").err
    assert notes.endswith("left out: sBIT, sCAL\n" if turned else "left out: sBIT\n")
    assert (scale in Path("b.png").read_bytes()) != turned and iio.imread("b.png").any()
    assert ("physical scale" in cli(f"denoise a.png b.tif {KNOWN}").err) != turned


@pytest.mark.parametrize(
    ("name", "path", "content"),
    [
        ("HDF5", "a", b"\x89HDF\r\n\x1a\n"),
        ("DICOM", "a", bytes(128) + b"DICM"),
        ("MRC", "a", b"\n" * 208 + b"MAP "),
        ("Zarr", "a/.zarray", b"{}"),
        ("Zarr", "a/zarr.json", b"{}"),
    ],
)
def test_other_array_formats_point_to_the_recipe(cli, name, path, content):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(content)
    for line in ("denoise a b.tif", "estimate a"):
        status, _, cause = cli(line)
        assert status == 1 and f"a: is in the format {name}" in cause and "Other formats" in cause
    assert not Path("b.tif").exists()
