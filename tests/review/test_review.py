"""`pwmf verify`, `pwmf pack` and `pwmf diff`, and joining two folders."""

import contextlib
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skimage import data

from pwmf.cli import study_commands
from pwmf.pipeline.reports import report_finished_runs
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.review.rows import SAME_PSNR_DB, SAME_SHARE
from support.pipeline import ROOT, execute, folder_of, pending, run_pwmf, study_of

MINE = """
from pathlib import Path
import numpy as np
import helper

def shift(noisy, sigma, p, by=0.0):
    return noisy + by + np.load(Path(__file__).parent / "data" / "offset.npy") + helper.ZERO
"""
STUDY = """
images: [camera, own/*.npy]
crop: 16
sigma: 5
scores: mae
methods: [trif, {name: "mine:shift", label: mine, by: [1, 2]}]
"""
TABLE = Path("results/study/measurements.csv")


@pytest.fixture(autouse=True)
def project(folder):
    for name in ("own", "data"):
        Path(name).mkdir()
    for number in range(2):
        np.save(f"own/{number}.npy", data.brick()[:20, 30 * number :][:, :20])
    np.save("data/offset.npy", 0.5)
    for name, text in {"mine.py": MINE, "helper.py": "ZERO = 0", "data/secret.txt": "x"}.items():
        Path(name).write_text(text)


def snapshot():
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in Path().rglob("*")
    }


def change_table(change):
    table = pd.read_csv(TABLE, dtype={"noise_seed": str})
    change(table).to_csv(TABLE, index=False)


def unpacked(archive, place):
    with zipfile.ZipFile(archive) as file:
        file.extractall(place)
        return set(file.namelist())


def test_verify_agrees_and_changes_nothing(pwmf):
    execute(study_of(STUDY))
    before = snapshot()
    status, printed = pwmf("verify", "study.yaml")
    assert status == 0 and "Verified: 9 of 9 runs" in printed and "note:" not in printed
    assert snapshot() == before
    for words in (f"{SAME_PSNR_DB} dB", f"{SAME_SHARE:.2%}", "runs the study's own code"):
        assert words in study_commands.verify.__doc__


def test_verify_names_each_row_that_was_changed_dropped_or_invented(pwmf):
    execute(study_of(STUDY))

    def change(table):
        table.loc[0, "psnr"] += 0.01
        table.loc[1, "psnr"] += 0.004
        table.loc[2, "mae"] *= 0.99
        table.loc[3, "label"] = "trif"
        table.loc[4, "restored"] = table.loc[4, "restored"].replace("seed0", "seed7")
        return table

    change_table(change)
    status, printed = pwmf("verify", "study.yaml")
    found = sorted(
        line.split(" is ")[0] for line in printed.splitlines() if line.startswith("differs")
    )
    assert status == 1 and found == [
        "differs: mine/by=1/camera/sigma5_p0_seed0: label",
        "differs: mine/by=2/camera/sigma5_p0_seed0: the study has it, but no row does",
        "differs: mine/by=2/camera/sigma5_p0_seed7: it has a row, but",
        "differs: trif/1/sigma5_p0_seed0: mae",
        "differs: trif/camera/sigma5_p0_seed0: psnr",
    ]


def test_verify_computes_again_and_names_what_has_changed(pwmf):
    execute(study_of(STUDY))
    np.save("data/offset.npy", 3.0)
    record = json.loads((path := TABLE.with_name("provenance.json")).read_text())
    record["packages"]["numpy"] = "1.0"
    path.write_text(json.dumps(record))
    status, printed = pwmf("verify", "study.yaml")
    assert status == 1 and printed.count("differs: mine/") == printed.count("differs:") == 6
    assert "for mine, the file data/offset.npy changed" in printed and "numpy was 1.0" in printed
    samples = [pwmf("verify", "study.yaml", "--sample", 4, "--seed", seed)[1] for seed in (0, 0, 1)]
    assert samples[0] == samples[1] != samples[2] and "4 of 9 runs" in samples[0]
    Path("helper.py").write_text("ZERO = 1 / 0")
    assert pwmf("verify", "study.yaml")[1].count("it fails now: ZeroDivisionError") == 6


@pytest.mark.slow
def test_a_pack_of_a_search_verifies_elsewhere(pwmf, folder, tmp_path, blank_figures):
    text = (
        STUDY.replace("[1, 2]", "{between: [-2.0, 2.0]}")
        .replace("scores: mae", "scores: psnr")
        .replace("own/*", f"{folder}/own/*")
    )
    execute(
        study_of(
            f"{text}tune_on: brick\ntrials: 12\n".replace(
                f"{folder}/own/*.npy", f'"{folder}/own/*.npy"'
            )
        )
    )
    report_finished_runs(TABLE.parent)
    status, printed = pwmf("pack", "study.yaml", "out.zip")
    names = unpacked("out.zip", tmp_path / "elsewhere")
    assert status == 0 and all(f"  {name}\n" in printed for name in names)
    assert {name for name in names if not name.startswith("results/")} == {
        *("README.md", "requirements.txt", "study.yaml", "mine.py", "helper.py"),
        *("data/offset.npy", "own/0.npy", "own/1.npy"),
    }
    pixels = [
        name for name in names if name.startswith("results/") and name.endswith((".tif", ".npy"))
    ]
    assert pixels and not any("camera" in name for name in pixels)
    assert sum(name.endswith(".npy") for name in pixels) == 2 and "figures show camera;" in printed
    assert pwmf("pack", "study.yaml", "out.zip")[0] == 1

    shutil.rmtree("own")
    with contextlib.chdir(tmp_path / "elsewhere"):
        assert f"numpy=={np.__version__}\n" in Path("requirements.txt").read_text()
        assert "pwmf verify study.yaml" in Path("README.md").read_text()
        result = run_pwmf(".", "verify", "study.yaml")
        assert result.returncode == 0 and "Verified: 22 of 22" in result.stdout, result.stdout
        assert report_finished_runs(TABLE.parent) == []


@pytest.mark.slow
def test_nothing_outside_is_packed_without_being_asked(pwmf, folder, tmp_path):
    shutil.move("own", tmp_path / "own")
    shutil.move("data", tmp_path / "linked")
    Path("data").symlink_to(tmp_path / "linked")
    execute(study_of(STUDY.replace("own/", "../own/")))
    status, printed = pwmf("pack", "study.yaml", "out.zip")
    assert status == 0 and printed.count("is outside the study's folder") == 3
    assert not any(name.endswith((".npy", ".tif")) for name in unpacked("out.zip", tmp_path / "a"))
    assert pwmf("pack", "study.yaml", "out.zip", "--outside", "--force")[0] == 0
    unpacked("out.zip", tmp_path / "b")
    shutil.rmtree(tmp_path / "own")
    with contextlib.chdir(tmp_path / "b"):
        assert pwmf("verify", f"{folder.name}/study.yaml")[0] == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [("helper.py", "ZERO = 1"), ("study.yaml", STUDY.replace("trif, ", ""))],
)
def test_results_that_the_present_files_did_not_make_are_not_packed(pwmf, name, text):
    execute(study_of(STUDY))
    Path(name).write_text(text)
    status, printed = pwmf("pack", "study.yaml", "out.zip")
    assert status == 1 and "is out of date" in printed and not Path("out.zip").exists()


def test_tables_that_are_older_than_the_measurements_are_not_packed(pwmf):
    execute(study := study_of(STUDY))
    SweepReport(folder_of(study)).write_tables()
    Path("helper.py").write_text("ZERO = 1")
    execute(study_of(STUDY))
    assert "measurements.csv is newer than its tables" in pwmf("pack", "study.yaml", "out.zip")[1]


def test_an_absolute_path_is_made_relative_or_else_named(pwmf, tmp_path, monkeypatch):
    (home := tmp_path / "plain").mkdir()
    monkeypatch.chdir(home)
    Path("copy.sh").write_text('#!/bin/sh\ncp "$1" "$2"')
    Path("copy.sh").chmod(0o755)
    Path("w.txt").write_text("1")
    Path("m.py").write_text("def f(noisy, sigma, p, w): return noisy + float(open(w).read())")
    program = f"{{command: '{home}/copy.sh {{noisy}} {{restored}}'}}"
    execute(
        study_of(
            "images: camera\ncrop: 16\np: 0.1\n"
            f"methods: [{program}, {{name: 'm:f', w: {home}/w.txt}}]"
        )
    )
    assert (
        f"a parameter has the absolute path {home}/w.txt" in pwmf("pack", "study.yaml", "o.zip")[1]
    )
    unpacked("o.zip", "out")
    assert "'./copy.sh {noisy}" in Path("out/study.yaml").read_text()
    assert "chmod +x ./copy.sh" in Path("out/README.md").read_text()


def test_diff_gives_methods_versions_and_paired_intervals(pwmf):
    execute(study_of(STUDY))
    execute(study_of(f"{STUDY}name: same"))
    assert pwmf("diff", "results/study", "results/same") == (
        0,
        "The folders agree. They share 9 runs.\n"
        "The tolerance is 0.005 dB in PSNR, and 0.05% in any other score.\n",
    )
    Path("helper.py").write_text("ZERO = 4")
    execute(study_of(f"{STUDY.replace('trif', 'nlm')}name: new"))
    status, printed = pwmf("diff", "results/study", "results/new")
    assert status == 1 and "trif is only in results/study" in printed
    assert "nlm is only in results/new" in printed and "the file helper.py changed" in printed
    old, new = (
        pd.read_csv(f"results/{name}/measurements.csv").dropna(subset=["by", "image_set"])
        for name in ("study", "new")
    )
    changes = (new["psnr"] - old["psnr"]).groupby(old["image"]).mean()
    low = changes.mean() - 12.7062047 * changes.sem()
    assert (
        f"mine on own/*.npy at sigma5_p0: psnr {changes.mean():+.4g} dB (95% interval {low:+.4g} to"
        in printed
    )
    assert pwmf("diff", "results/study", "own")[0] == 1


def test_a_folder_of_format_version_1_is_compared_too(pwmf):
    for name in ("old", "changed"):
        shutil.copytree(ROOT / "tests/study/format1/project/results/stored", name)
    assert pwmf("diff", "old", "changed")[0] == 0
    table = pd.read_csv("changed/measurements.csv")
    table.loc[0, "psnr"] += 1
    table.to_csv("changed/measurements.csv", index=False)
    status, printed = pwmf("diff", "old", "changed")
    assert status == 1 and printed.count("runs differ") == 1


def test_two_folders_are_joined_by_copying_one_over_the_other():
    searched = STUDY.replace("[1, 2]", "{between: [-2.0, 2.0]}") + "trials: 11\n"
    for sigma, name in ((5, "one"), (9, "two")):
        execute(study_of(searched.replace("sigma: 5", f"sigma: {sigma}")))
        Path("results").rename(name)
    shutil.copytree("one", "results")
    shutil.copytree("two", "results", dirs_exist_ok=True)
    joint = study_of(searched.replace("sigma: 5", "sigma: [5, 9]"))
    assert pending(joint) == []
    execute(joint)
    parts = pd.concat(pd.read_csv(f"{name}/study/measurements.csv") for name in ("one", "two"))
    assert sorted(pd.read_csv(TABLE)["seconds"]) == sorted(parts["seconds"])
