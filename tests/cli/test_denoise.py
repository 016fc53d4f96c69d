import json
import os
import shutil
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import pwmf
from pwmf.files.formats import png

KNOWN = "--sigma 10 --p 0.2"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_blind_run_cleans_the_image_and_says_what_it_used(cli, clean, noisy):
    outcome = cli("denoise noisy.png out.png")
    sigma, p = pwmf.estimate_noise(noisy)
    assert (outcome.status, outcome.err) == (0, "")
    assert f"sigma {sigma:.4g} (estimated), p {p:.4g} (estimated), range 0 to 255" in outcome.out
    assert pwmf.psnr(clean, iio.imread("out.png")) > pwmf.psnr(clean, noisy) + 10


def test_a_note_says_that_given_levels_skip_the_search_for_outliers(cli, clean):
    tifffile.imwrite("frame.tif", clean.astype(np.uint16) * 16)
    assert "only the filter runs" in cli("denoise frame.tif a.tif --sigma 20 --p 0.01").err
    assert "only the filter runs" not in cli("denoise frame.tif b.tif --sigma 20").err


def test_options_reach_the_library(cli, noisy):
    options = "--method pwmf --set search_size=5 --set sigma_s=inf --threads 1 --json"
    record = cli(f"denoise noisy.png out.png {KNOWN} {options}").json
    expected = pwmf.denoise(noisy, 10, 0.2, search_size=5, sigma_s=np.inf)
    assert np.array_equal(iio.imread("out.png"), np.rint(expected))
    assert (record["sigma"], record["p"], record["estimated"]) == (10, 0.2, [])
    assert {"search_size": 5, "sigma_s": "inf"}.items() <= record["parameters"].items()


@pytest.mark.parametrize(
    ("dtype", "white", "black"),
    [("u2", 65535, 0), ("u2", 4095, 0), ("f4", 1, 0), ("f8", 1e-6, 5e-6), ("i2", 4095, -1024)],
)
def test_every_scale_gives_the_same_result(cli, noisy, dtype, white, black):
    values = black + noisy * (white / 255)
    tifffile.imwrite("a.tif", (values if "f" in dtype else np.rint(values)).astype(dtype))
    record = cli(f"denoise a.tif b.tif --sigma {10 * white / 255} --p 0.2 --json").json
    result = tifffile.imread("b.tif")
    assert result.dtype == dtype
    assert record["data_range"] == pytest.approx(white)
    assert pwmf.psnr(pwmf.denoise(noisy, 10, 0.2), (result - black) / white * 255) > 60


def test_hot_pixels_do_not_set_the_range_and_are_removed(cli, clean):
    image = clean.astype("u2") * 16
    image[10::30, 10::30] = 65535
    tifffile.imwrite("a.tif", image)
    assert cli("denoise a.tif b.tif --json").json["data_range"] < 5000
    assert tifffile.imread("b.tif").max() <= 4095


def test_each_page_of_a_stack_is_denoised_as_grey(cli, noisy):
    stack = np.stack([noisy, noisy[::-1], 255 - noisy])
    tifffile.imwrite("a.tif", stack, photometric="minisblack")
    assert len(cli(f"denoise a.tif b.tif {KNOWN} --json").json["pages"]) == 3
    expected = [np.rint(pwmf.denoise(page, 10, 0.2)) for page in stack]
    assert np.array_equal(tifffile.imread("b.tif"), expected)


def test_colour_is_denoised_as_colour_and_alpha_is_untouched(cli, noisy):
    image = np.dstack([noisy, noisy[::-1], 255 - noisy, noisy[:, ::-1]])
    iio.imwrite("a.png", image)
    cli(f"denoise a.png b.png {KNOWN}")
    expected = np.rint(pwmf.denoise(image[..., :3], 10, 0.2, channel_axis=-1))
    assert np.array_equal(iio.imread("b.png"), np.dstack([expected, image[..., 3]]))


def test_bands_are_denoised_one_by_one(cli, noisy):
    bands = np.dstack([noisy, noisy[::-1]])
    tifffile.imwrite(
        "a.tif", bands, photometric="minisblack", planarconfig="contig", extrasamples=[0]
    )
    cli(f"denoise a.tif b.npy {KNOWN}")
    assert np.array_equal(np.load("b.npy")[..., 1], np.rint(pwmf.denoise(noisy[::-1], 10, 0.2)))


def test_the_comparison_shows_before_after_and_removed(cli, noisy):
    iio.imwrite("a.png", before := np.tile(noisy, (2, 2)))
    cli(f"denoise a.png b.png {KNOWN} --compare c.png")
    after, (rows, columns) = iio.imread("b.png"), before.shape
    panels = iio.imread("c.png")[-rows:, :, 0]
    middle = (panels.shape[1] - columns) // 2
    assert np.array_equal(panels[:, :columns], before)
    assert np.array_equal(panels[:, middle : middle + columns], after)
    assert np.array_equal(panels[:, -columns:], np.clip(128.0 + before - after, 0, 255))


def test_the_impulse_map_is_saved(cli, noisy):
    cli(f"denoise noisy.png b.png {KNOWN} --method pwmf-plus --impulse-map map.tif")
    expected = pwmf.restore(noisy, 10, 0.2, method="pwmf-plus").impulse_probability
    np.testing.assert_allclose(tifffile.imread("map.tif"), expected, atol=1e-6)


def test_a_loss_is_reported(cli, noisy):
    iio.imwrite("a.png", np.dstack([noisy, noisy]))
    assert "JPEG cannot keep the alpha" in cli(f"denoise a.png b.jpg {KNOWN}").err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("absent.png out.png", "absent.png: no such file"),
        ("text.png out.png", "text.png: is not an image"),
        ("cut.png out.png", "cut.png: is truncated"),
        ("noisy.png clean.png", "clean.png: already exists"),
        ("noisy.png noisy.png --force", "is an input"),
        ("noisy.png link.png --force", "is an input"),
        ("link.png noisy.png --force", "is an input"),
        ("noisy.png . --force", "is an input"),
        ("noisy.png out.png --compare ./out.png", "two outputs"),
        ("noisy.png out.png --compare clean.png", "already exists"),
        ("noisy.png out.png --compare c.pgm", "cannot hold RGB"),
        ("noisy.png absent/out.png", "no folder"),
        ("noisy.png clean.png/out.png", "cannot be written"),
        ("noisy.png out.txt", "must end in"),
        ("noisy.png out.png --method trf", "did you mean 'trif'"),
        ("noisy.png out.png --set threads=2", "unknown pwmf parameter"),
        ("noisy.png out.png --set patch_size", "NAME=VALUE"),
        ("noisy.png out.png --set patch_size=big", "patch_size must be"),
        ("noisy.png out.png --p 20", "p must be"),
        ("noisy.png out.png --sigma nan", "sigma must be"),
        ("noisy.png out.png --data-range 0", "--data-range must be"),
        ("noisy.png out.png --impulse-map map.tif", "gives no impulse map"),
        (". . --force", "is the input folder"),
        (". clean.png", "must be a folder"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, noisy, line, cause):
    Path("text.png").write_text("hello")
    Path("cut.png").write_bytes(Path("noisy.png").read_bytes()[:500])
    Path("link.png").symlink_to("noisy.png")
    before = contents()
    outcome = cli(f"denoise {line}")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert cause in outcome.err
    assert contents() == before


def test_force_replaces_an_output(cli, clean, noisy):
    assert cli(f"denoise noisy.png clean.png {KNOWN} --force").status == 0
    assert np.array_equal(iio.imread("clean.png"), np.rint(pwmf.denoise(noisy, 10, 0.2)))


def test_a_failed_write_leaves_the_old_output(cli, noisy, monkeypatch):
    def full_disk(page):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(png, "_compressed", full_disk)
    before = contents()
    assert "No space left" in cli(f"denoise noisy.png clean.png {KNOWN} --force").err
    assert contents() == before


def test_a_file_name_stays_text(cli, noisy):
    name = os.fsdecode(b"[red]a\x1b[2J\n\xff.png")
    shutil.copy("noisy.png", name)
    outcome = cli(f"denoise {KNOWN}", name, "out.png")
    assert outcome.out.startswith(r"[red]a\x1b[2J\n\udcff.png -> out.png")


@pytest.fixture
def folder(noisy):
    Path("in/deeper").mkdir(parents=True)
    for name in ("a.png", "a.TIF", "deeper/c.bmp", ".hidden.png"):
        Image.fromarray(noisy).save(f"in/{name}")
    Path("in/notes.txt").write_text("not an image")


def test_one_bad_file_does_not_stop_a_folder(cli, folder):
    Path("in/0.png").touch()
    outcome = cli(f"denoise in out {KNOWN} --compare out --json")
    assert outcome.status == 1
    assert [record.get("error") for record in json.loads(outcome.out)] == [
        "in/0.png: is empty",
        None,
        None,
    ]
    assert "skipped deeper/, notes.txt" in outcome.err
    names = {"a.png", "a.TIF", "a.png.compare.png", "a.TIF.compare.png"}
    assert {path.name for path in Path("out").iterdir()} == names


def test_an_output_folder_inside_the_input_is_not_read(cli, folder):
    for _ in range(2):
        outcome = cli(f"denoise in in/out {KNOWN} --recursive --force")
        assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "3 denoised, 0 failed")
    assert Path("in/out/deeper/c.bmp").exists()


def test_an_output_never_lands_on_another_input(cli, folder):
    Path("in/in").mkdir()
    shutil.copy("clean.png", "in/in/a.png")
    before = Path("in/a.png").read_bytes()
    assert "in/a.png: is an input" in cli(f"denoise in . {KNOWN} --recursive --force").err
    assert Path("in/a.png").read_bytes() == before


def test_a_terminal_gets_a_progress_bar(cli, folder, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    outcome = cli(f"denoise in out {KNOWN} --json")
    assert "100%" in outcome.err
    assert len(outcome.json) == 2


def test_a_camera_s_noise_model_is_reported_and_its_frame_is_visible(cli, clean):
    frame = (2 * np.random.default_rng(0).poisson(clean + 5.0) + 30000).astype("u2")
    tifffile.imwrite("a.tif", frame)
    model = pwmf.estimate_noise(frame).noise_model
    assert model.gain > 0
    record = cli("denoise a.tif b.tif --compare c.png --json").json
    assert (
        record["noise_model"]
        == record["pages"][0]["noise_model"]
        == model._asdict() | {"spectrum": model.spectrum._asdict()}
    )
    assert f"gain {model.gain:.4g}, read noise {model.read_noise:.4g}" in cli("estimate a.tif").out
    assert np.ptp(iio.imread("c.png")[-192:, :240]) > 150


def test_the_sensitivity_reaches_the_library(cli, clean):
    random = np.random.default_rng(0)
    spots = (random.random(clean.shape) < 0.01) * random.uniform(10, 90, clean.shape)
    np.save("a.npy", frame := clean + 1000.0 + random.normal(0, 5, clean.shape) + spots)
    cli("denoise a.npy b.npy --sensitivity 0.3")
    assert np.array_equal(np.load("b.npy"), pwmf.denoise(frame, sensitivity=0.3))
    assert not np.array_equal(np.load("b.npy"), pwmf.denoise(frame))


def test_the_library_s_notes_are_passed_on_once(cli, clean):
    mosaic = clean + np.tile([[900, 2000], [2000, 600]], (48, 60))
    mosaic = (mosaic + np.random.default_rng(0).normal(0, 20, mosaic.shape)).astype("u2")
    np.save("a.npy", np.stack([mosaic] * 2))
    (note,) = pwmf.estimate_noise(mosaic).notes
    assert cli("estimate a.npy").err.count(note) == 1


def test_a_depth_that_only_the_file_states_reaches_the_library(cli, noisy):
    dim = noisy // 3
    Path("a.pgm").write_bytes(b"P5 120 96 100\n" + dim.tobytes())
    assert cli("denoise a.pgm b.npy --sigma 3 --p 0.2 --json").json["data_range"] == 100
    assert np.array_equal(np.load("b.npy"), np.rint(pwmf.denoise(dim, 3, 0.2, data_range=100)))


def test_a_stack_has_an_impulse_map_for_each_page(cli, noisy):
    np.save("a.npy", stack := np.stack([noisy[:40, :40], noisy[40:80, :40]]))
    cli(f"denoise a.npy b.npy {KNOWN} --method pwmf-plus --impulse-map map.fits")
    expected = [
        pwmf.restore(page, 10, 0.2, method="pwmf-plus").impulse_probability for page in stack
    ]
    np.testing.assert_allclose(fits.getdata("map.fits"), expected, atol=1e-6)


def test_a_files_history_has_every_digit_of_a_parameter(cli, noisy):
    cli("denoise noisy.png out.fits --sigma 10 --p 0.2 --set sigma_m=12.3456789")
    history = "".join(fits.getheader("out.fits")["HISTORY"]).replace(" ", "")
    assert "sigma=10,p=0.2,sensitivity=1,sigma_m=12.3456789" in history
