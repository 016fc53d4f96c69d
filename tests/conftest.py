import os
from pathlib import Path

import numpy as np
import pytest
from skimage import data

from pwmf.files.downloads import cache_folder
from support.pipeline import ROOT, run_pwmf


@pytest.fixture(scope="session", autouse=True)
def hidden_images(tmp_path_factory):
    """Hide the images that this machine has from all tests but those that ask for their folders."""
    named, cache = os.environ.pop("PWMF_IMAGES", None), cache_folder()
    os.environ["PWMF_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    return [Path(named).resolve(), cache] if named else [cache]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "outside_data" in item.fixturenames:
            item.add_marker(pytest.mark.outside_data)
        if {"outside_data", "demo"} & {*item.fixturenames} or item.get_closest_marker("slurm"):
            item.add_marker(pytest.mark.slow)
    # The quick tests come last, so that the processes which share the tests end together.
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture(scope="session")
def outside_data():
    """The folder of images that may not be passed on. CONTRIBUTING.md says what it holds."""
    if not os.environ.get("PWMF_TEST_DATA"):
        pytest.skip("needs the folder that PWMF_TEST_DATA names")
    return (ROOT / os.environ["PWMF_TEST_DATA"]).resolve(strict=True)


@pytest.fixture(scope="session")
def photograph():
    """A crop with odd sides that spans two tiles each way."""
    crop = data.camera()[100:171, 120:391].astype(np.float64)
    crop.flags.writeable = False
    return crop


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, under an awkward path."""
    path = tmp_path / "the user's folder & é"
    path.mkdir()
    monkeypatch.chdir(path)
    return path


@pytest.fixture
def blank_figures(monkeypatch):
    """For tests that never look at a figure: each is still put together, but saved as a blank."""
    from matplotlib.figure import Figure

    blank = Figure((1, 1)).savefig
    monkeypatch.setattr("pwmf.report.contents._fix_layout", lambda figure: None)
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **options: blank(path, **options))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A small `demo`, built as a newcomer would: (results folder, what the run printed)."""
    place = tmp_path_factory.mktemp("demo run")
    result = run_pwmf(place, "run", "--config", "seeds=2", "demo_crop=64")
    assert result.returncode == 0, result.stdout
    return place / "results" / "demo", result.stdout
