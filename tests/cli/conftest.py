import json
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image
from skimage import data

import pwmf
from pwmf.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the program in an empty folder, with words split at spaces and then any further ones."""
    folder = tmp_path / "a folder"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def run(line, *words):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), *words])
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def clean(cli):
    image = data.camera()[80:176, 180:300]
    Image.fromarray(image).save("clean.png")
    return image


@pytest.fixture
def noisy(clean):
    image = pwmf.add_noise(clean, 10, 0.2, seed=0, clip=True, round=True).astype(np.uint8)
    Image.fromarray(image).save("noisy.png")
    return image
