import subprocess
import sys

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile

import pwmf
from pwmf.filters.registry import METHOD_NAMES


@pytest.mark.parametrize("command", ["", "denoise", "estimate", "noise", "score", "methods", "run"])
def test_help_has_examples(cli, command):
    outcome = cli(f"{command} --help")
    assert outcome.status == 0
    assert f"Examples:\n    pwmf {command}" in outcome.out


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pwmf", "denoise", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "snakemake", "PIL"}


def test_version(cli):
    assert cli("--version").out == f"pwmf {pwmf.__version__}\n"


def test_methods_lists_each_with_its_parameters(cli):
    listed = cli("methods --json").json
    assert tuple(method["name"] for method in listed) == METHOD_NAMES
    assert "sigma_m" in listed[0]["parameters"]
    assert "road_window" in cli("methods pwmf").out


def test_estimate_gives_the_library_s_answer(cli, noisy):
    record = cli("estimate noisy.png --json").json
    assert (record["sigma"], record["p"]) == pytest.approx(pwmf.estimate_noise(noisy))
    assert cli("estimate noisy.png --p 0.25 --json").json["p"] == 0.25


def test_noise_is_the_library_s_rounded_and_clipped(cli, noisy):
    cli("noise clean.png a.png --sigma 10 --p 0.2 --seed 0")
    assert np.array_equal(iio.imread("a.png"), noisy)


def test_noise_can_be_left_unclipped(cli, clean):
    cli("noise clean.png a.npy --sigma 30 --seed 4 --float")
    np.testing.assert_allclose(np.load("a.npy"), pwmf.add_noise(clean, 30, 0, seed=4), atol=1e-4)


def test_pages_get_different_noise_within_their_range(cli, clean):
    tifffile.imwrite("a.tif", np.stack([clean.astype("u2") * 16] * 2))
    cli("noise a.tif b.tif --sigma 500 --p 0.1")
    first, second = tifffile.imread("b.tif")
    assert first.max() == 4095
    assert np.mean(first == second) < 0.2


def test_score_gives_the_library_s_answer(cli, clean, noisy):
    record = cli("score clean.png noisy.png --border 3 --json").json
    assert record["psnr"] == pytest.approx(pwmf.psnr(clean, noisy, border=3))
    assert record["ssim"] == pytest.approx(pwmf.ssim(clean, noisy, border=3))
    assert cli("score clean.png clean.png --json").json["psnr"] == "inf"


@pytest.mark.parametrize(("dtype", "factor"), [("u2", 257), ("f8", 1 / 255), ("f4", 1)])
def test_score_brings_depths_to_one_scale(cli, clean, noisy, dtype, factor):
    tifffile.imwrite("a.tif", noisy.astype(dtype) * factor)
    for files in ("clean.png a.tif", "a.tif clean.png"):
        assert cli(f"score {files} --json").json["psnr"] == pytest.approx(pwmf.psnr(clean, noisy))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("score clean.png small.png", "is 120 x 96 grey, but small.png is 8 x 5 grey"),
        ("estimate absent.png", "no such file"),
        ("noise clean.png a.png", "give --sigma, --p or both"),
        ("noise clean.png clean.png --p 0.1 --force", "is an input"),
        ("noise clean.png small.png --p 0.1", "already exists"),
        ("noise clean.png a.png --p 0.1 --float", "--float needs"),
        ("methods median", "unknown method"),
    ],
)
def test_bad_input_gets_one_line(cli, clean, line, cause):
    iio.imwrite("small.png", clean[:5, :8])
    outcome = cli(line)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert cause in outcome.err
