from pathlib import Path

import pytest

from pwmf.core.errors import InputError
from pwmf.files.catalogue import PAPER_IMAGES
from pwmf.pipeline.studies import Studies

pytestmark = pytest.mark.usefixtures("folder")


def studies(**config):
    return Studies(config, Path("results"))


def test_with_no_study_named_the_images_at_hand_decide(monkeypatch):
    assert studies().chosen == "demo"
    Path("mine").mkdir()
    for name in PAPER_IMAGES:
        Path(f"mine/{name}.png").touch()
    monkeypatch.setenv("PWMF_IMAGES", "mine")
    assert studies().chosen == "paper"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"seed": 3}, "configuration: unknown key 'seed'; did you mean 'seeds'"),
        ({"seeds": 0}, "configuration: seeds: it must be a whole number"),
        ({"study": "papr"}, "did you mean 'paper'"),
        ({}, "results/mine needs its study file"),
    ],
)
def test_a_mistake_is_named(config, message):
    with pytest.raises(InputError, match=message):
        studies(**config).folder("mine")
