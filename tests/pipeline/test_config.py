"""A study inside config.yaml, and `extra_methods`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from pwmf.core.errors import InputError
from pwmf.pipeline.studies import Studies
from support.manuscript import compile_in_article
from support.pipeline import run_pwmf, succeed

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
            pd.read_csv(it / f"tables/table{number}.csv") for it in (demo[0], Path("results/demo"))
        )
        pd.testing.assert_frame_equal(after[: len(before)], before, check_dtype=False)
        added = after[len(before) :].groupby("method", sort=False)["mean"].count()
        assert list(added.index) == ["pwmf (patch_size=5)", "pwmf (patch_size=7)", "pwmf (extra)"]
        assert set(added) == {sum(before["method"] == "pwmf")}
    old, new = (pd.read_csv(it / "tables/claims.csv") for it in (demo[0], Path("results/demo")))
    is_timed = old["claim"].str.contains("faster")
    assert new[~is_timed].equals(old[~is_timed])
    compile_in_article(Path("results/demo/tables/latex"))
    assert "Verified: 20 of" in run_pwmf(".", "verify", "demo", "--sample", "20").stdout


@pytest.mark.parametrize(
    ("config", "cause"),
    [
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
