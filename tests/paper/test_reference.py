"""The committed tables in results/reference/ are what the code gives today."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pwmf.files.catalogue import PAPER_IMAGES
from pwmf.files.downloads import is_at_hand, obtain
from pwmf.filters.registry import METHOD_NAMES, get_method
from pwmf.paper import reference
from pwmf.paper.studies import built_in_study, case_of
from pwmf.study.execute.one_run import draw_noisy, run_built_in, score
from pwmf.study.spec.model import Run
from pwmf.study.spec.versions import version_of
from support.pipeline import ROOT, lacking

REFERENCE = ROOT / "results" / "reference"
CELL = ["image", "sigma", "p", "method"]
# One cell of each method, on the smallest image that it has.
SAMPLE = [
    *(("peppers256", 0, 0.4, name) for name in ("trif", "rold-epr", "parigi", "nlmixf")),
    *(("peppers256", 20, 0.3, name) for name in ("pwmf", "pwmf-plus")),
    *(("lena", 10, 0.2, name) for name in ("mnf", "xiao", "ksvd-redetect")),
]


def cells(study):
    tables = pd.concat(pd.read_csv(REFERENCE / study / f"table{n}.csv") for n in range(3, 8))
    return tables.drop_duplicates(CELL).set_index(CELL)["mean"].dropna()


@pytest.mark.parametrize("path", sorted(REFERENCE.iterdir()), ids=lambda path: path.name)
def test_a_reference_was_made_by_the_present_version_of_each_method(path):
    """test_versions.py holds each version to its numbers, so this needs none of the images."""
    made_by = json.loads((path / "versions.json").read_text())
    built_in = {name: versions for name, versions in made_by.items() if name in METHOD_NAMES}
    assert built_in == {name: [version_of(name)] for name in built_in} != {}, "run `make reference`"


def test_the_leaderboard_has_every_method_for_impulses():
    methods = set(pd.read_csv(REFERENCE / "bsd68" / "leaderboard.csv")["method"])
    able = {name for name in METHOD_NAMES if get_method(name).noise != "gaussian"}
    assert methods == able, "see the last step of 'Add a method' in CONTRIBUTING.md"


def test_paper_is_a_part_of_paper_full():
    part = cells("paper")
    assert len(part) == 182 and cells("paper-full")[part.index].tolist() == part.tolist()


def test_what_the_claims_say_of_the_second_stand_in_was_measured():
    board = pd.read_csv(REFERENCE / "acwmf-bm3d" / "leaderboard.csv").query(
        "p >= 0.2 and psnr_best"
    )
    assert board["method"].tolist() == ["ACWMF + BM3D"] * 2 and board["psnr_lead_significant"].all()


@pytest.mark.slow
@pytest.mark.parametrize(CELL, SAMPLE)
def test_a_cell_of_paper_full_comes_out_again(hidden_images, image, sigma, p, method):
    places = [place for place in hidden_images if is_at_hand(PAPER_IMAGES[image], place)]
    if not places and hidden_images[:-1]:  # PWMF_IMAGES names a folder, which CI must have filled
        lacking("the paper's images in PWMF_IMAGES")
    if not places:
        pytest.skip("needs the paper's images, in the cache or in PWMF_IMAGES")
    clean, study = obtain(PAPER_IMAGES[image], places[0]), built_in_study("paper-full", 5)
    [method_setting] = next(
        run_group.method_settings for run_group in study.run_groups if run_group.label == method
    )
    case, psnr = case_of(study, image, sigma, p), []
    for seed in range(5):
        restored = run_built_in(
            Run(case, seed, method_setting), draw_noisy(clean, case, seed), 1
        ).image
        psnr.append(score(clean, restored, case, ("psnr",))["psnr"])
    assert np.mean(psnr) == pytest.approx(cells("paper-full")[image, sigma, p, method], abs=0.001)


@pytest.mark.parametrize("finished", [None, 1], ids=["never run", "incomplete"])
def test_a_reference_is_kept_unless_the_study_has_been_run_to_its_end(
    folder, monkeypatch, finished
):
    kept = shutil.copytree(REFERENCE / "bsd68", Path("results/reference/bsd68"))
    if finished:
        shutil.copytree(kept, "results/bsd68/tables")
        counts = {"runs": {"planned": 2, "finished": finished}, "methods": {}}
        Path("results/bsd68/provenance.json").write_text(json.dumps(counts))
    monkeypatch.setattr("sys.argv", ["reference", "write", "bsd68"])
    with pytest.raises(SystemExit, match="First run the study bsd68 to its end"):
        reference.main()
    for path in (REFERENCE / "bsd68").iterdir():
        assert (kept / path.name).read_bytes() == path.read_bytes()
