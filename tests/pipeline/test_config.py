"""A study inside config.yaml, the paper's grid, and `extra_methods`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from pwmf.core.errors import InputError
from pwmf.paper.layout import PSNR_TABLES
from pwmf.paper.studies import configured_tables
from pwmf.pipeline.studies import Studies
from pwmf.study.spec.config import Config
from support.manuscript import compile_in_article
from support.pipeline import ROOT, run_pwmf, succeed

pytestmark = pytest.mark.usefixtures("folder")

MINE = "def keep(noisy, sigma, p, by): return noisy + by"


@pytest.mark.slow
def test_a_study_in_the_configuration_runs_and_verifies():
    Path("mine.py").write_text(MINE)
    Path("config.yaml").write_text(
        "study:\n  images: camera\n  crop: 16\n  sigma: [5, 10]\n  scores: psnr\n  clip: true\n"
        "  methods: [{name: 'mine:keep', by: [1, 1e1]}]\n"
    )
    succeed("collect", "--configfile", "config.yaml")
    runs = pd.read_csv("results/study/measurements.csv", dtype=str)
    assert runs["by"].tolist() == ["1", "10.0"] * 2 and set(runs["clip"]) == {"True"}
    assert "Verified: 4 of 4" in run_pwmf(".", "verify", "config.yaml").stdout


@pytest.mark.xdist_group("demo")
def test_extra_methods_join_the_papers_tables_and_change_nothing_else(demo):
    shutil.copytree(demo[0], "results/demo")
    Path("mine.py").write_text(MINE)
    Path("extra.yaml").write_text(
        "seeds: 2\ndemo_crop: 64\n"
        "extra_methods: [{name: pwmf, patch_size: [5, 7]}, {name: 'mine:keep', label: pwmf, by: 0}]"
    )
    succeed("demo", "tables", "--configfile", "extra.yaml")
    for number in range(3, 8):
        before, after = (
            pd.read_csv(results / f"tables/table{number}.csv")
            for results in (demo[0], Path("results/demo"))
        )
        pd.testing.assert_frame_equal(after[: len(before)], before, check_dtype=False)
        added = after[len(before) :].groupby("method", sort=False)["mean"].count()
        assert list(added.index) == ["pwmf (patch_size=5)", "pwmf (patch_size=7)", "pwmf (extra)"]
        assert set(added) == {sum(before["method"] == "pwmf")}
    old, new = (
        pd.read_csv(results / "tables/claims.csv") for results in (demo[0], Path("results/demo"))
    )
    is_timed = old["claim"].str.contains("faster")
    assert new[~is_timed].equals(old[~is_timed])
    compile_in_article(Path("results/demo/tables/latex"))
    assert "Verified: 20 of" in run_pwmf(".", "verify", "demo", "--sample", "20").stdout


def test_the_grid_in_config_yaml_is_the_papers():
    written = yaml.safe_load((ROOT / "config.yaml").read_text())["paper"]
    assert configured_tables(Config.parse({"paper": written}).paper) == PSNR_TABLES
    assert all(grid.keys() >= {"images"} and len(grid) > 1 for grid in written.values())
    written["table5"] |= {"sigma": 5, "p": [0.1, 0.2]}  # as a command adds them to the file's
    assert configured_tables(Config.parse({"paper": written}).paper)[2].levels == (
        (5, 0.1),
        (5, 0.2),
    )


@pytest.mark.xdist_group("demo")
def test_a_cell_that_is_added_to_the_grid_is_measured_and_changes_no_verdict(demo):
    shutil.copytree(demo[0], "results/demo")
    grid = "paper={table4: {sigma: [10, 20, 30, 40]}, table3: {sigma: [0, 5]}}"
    succeed("demo", "tables", "--config", "seeds=2", "demo_crop=64", grid)
    before, after = (
        pd.read_csv(results / "tables/table4.csv") for results in (demo[0], Path("results/demo"))
    )
    pd.testing.assert_frame_equal(after.query("sigma < 40").reset_index(drop=True), before)
    assert after.query("sigma == 40")["mean"].count() == 5 * 2 * 3
    old, new = (
        pd.read_csv(results / "tables/claims.csv") for results in (demo[0], Path("results/demo"))
    )
    is_timed = old["claim"].str.contains("faster")
    assert new[~is_timed].equals(old[~is_timed])
    assert "Verified: 5 of" in run_pwmf(".", "verify", "demo", "--sample", "5").stdout


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"paper": {"table9": {}}}, "paper: unknown table 'table9'"),
        ({"paper": {"table4": {"sigmas": 3}}}, "table4: unknown key 'sigmas'"),
        ({"paper": {"table4": {"p": 2}}}, "table4: p: "),
        ({"paper": {"table4": {"images": "lenna"}}}, "did you mean 'lena'"),
        ({"paper": {"table4": {"sigma": 3, "levels": {"p": 0.1}}}}, "give either levels"),
        (
            {"study": {"images": "camera", "sigmas": 3}},
            "configuration: study: unknown key 'sigmas'",
        ),
        ({"study": ["a.yaml"]}, "must be a name, a path, or the keys of a study"),
        ({"extra_methods": ["pwnf"]}, "extra_methods: unknown method 'pwnf'"),
        ({"extra_methods": [{"name": "pwmf", "sigma_m": {"between": [1, 9]}}]}, "would fit it"),
        ({"extra_methods": [{"name": "pwmf", "sigma_m": {"from": 1, "to": 40}}]}, "more than 30"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(config, cause):
    with pytest.raises(InputError, match=cause):
        studies = Studies({"study": "demo"} | config, Path("results"))
        studies.folder(studies.chosen)
