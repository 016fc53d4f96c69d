"""What `verify` vouches for beyond the rows, and what a pack gives a stranger."""

import contextlib
import json
import socket
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pwmf.pipeline.reports import report_finished_runs
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.review.packing import requirement
from pwmf.study.results.store import read_stored
from pwmf.study.spec.study_file import read_study
from support.own_code import function, write
from support.pipeline import execute, folder_of, pending, study_of

pytestmark = pytest.mark.usefixtures("folder")

RESULTS = Path("results/study")
STUDY = "images: [camera, brick]\ncrop: 16\nsigma: 5\nscores: [psnr, mae]\n"
SWEPT = STUDY + "methods: {name: 'own:f', label: own, by: [1, 2, 3]}\n"


def published(text):
    execute(study := study_of(text))
    SweepReport(folder_of(study)).write_tables()


def replace_in(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def test_failed_runs_are_tried_and_counted(pwmf):
    function("assert by < 3 or not os.path.exists('.outage')\nreturn noisy + by", "import os", "by")
    write({".outage": ""})
    published(SWEPT)
    status, printed = pwmf("verify", "study.yaml")
    assert status == 0 and "6 of 6 runs computed again, of which 2 failed as listed" in printed
    Path(".outage").unlink()
    status, printed = pwmf("verify", "study.yaml")
    assert status == 1 and printed.count("is listed as failed, but succeeds now") == 2


def test_the_last_line_says_what_was_checked_and_what_was_not(pwmf):
    function("return noisy + by", parameters="by")
    execute(study_of(SWEPT))
    assert "Not checked: the tables, as there are none;" in pwmf("verify", "study.yaml")[1]
    published(SWEPT)
    assert pwmf("verify", "study.yaml", "--sample", 2)[1].splitlines()[-1] == (
        "Verified: 2 of 6 runs computed again, and all agree. Also checked: the tables and the "
        "summary. Not checked: 4 other runs; the times, figures and page."
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "old", "new", "named"),
    [
        (RESULTS / "tables/leaderboard.csv", "own,2,2,3", "own,2,2,4", "tables/leaderboard.csv"),
        (RESULTS / "tables/latex/best.tex", "by=1", "by=2", "tables/latex/best.tex"),
        (RESULTS / "summary.md", "mean PSNR of 3", "mean PSNR of 4", "summary.md"),
        ("study.yaml", "sigma", "objective: mae\nsigma", "summary.md"),
        ("theirs.csv", "20.5", "19.5", "tables/leaderboard.md"),
    ],
)
def test_what_does_not_follow_is_neither_verified_nor_packed(pwmf, path, old, new, named):
    function("return noisy + by", parameters="by")
    write({"theirs.csv": "method,images,sigma,p,psnr\nTheirs,all,5,0,20.5"})
    published(SWEPT + "quoted: theirs.csv")
    replace_in(path, old, new)
    status, printed = pwmf("verify", "study.yaml", "--sample", 1)
    assert status == 1 and f"differs: {named}:" in printed
    assert pwmf("pack", "study.yaml", "out.zip")[0] == 1 and not Path("out.zip").exists()


def test_tables_with_other_ends_of_lines_still_verify(pwmf):
    function("return noisy + by", parameters="by")
    published(SWEPT)
    for path in RESULTS.glob("tables/*.*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert pwmf("verify", "study.yaml", "--sample", 1)[0] == 0


def test_a_winner_must_follow_from_its_trials(pwmf):
    function("return noisy + by", parameters="by")
    execute(study_of(SWEPT + "tune_on: grass"))
    table = pd.read_csv(RESULTS / "measurements.csv", dtype={"noise_seed": str})
    table.loc[(table["split"] == "tune") & (table["by"] == 3), "psnr"] += 9
    table.to_csv(RESULTS / "measurements.csv", index=False)
    printed = pwmf("verify", "study.yaml", "--sample", 1)[1]
    assert "the winner of own at sigma 5, p 0: it is by=1, but by=3 is best" in printed


@pytest.mark.slow
def test_a_pack_has_what_the_method_writes_into_and_saves_back(pwmf):
    write({"logs/old.log": "private", "settings.json": "2"})
    function(
        "print('ran', file=open('logs/a.log', 'a'))\nreturn noisy + by + A",
        "import json\nA = json.load(open('settings.json'))\n"
        "json.dump(A, open('settings.json', 'w'))",
        "by",
    )
    published(SWEPT)
    status, printed = pwmf("pack", "study.yaml", "out.zip")
    assert status == 0 and "In an unpacked copy: Verified: 3 of 6" in printed
    names = zipfile.ZipFile("out.zip").namelist()
    assert {"logs/", "settings.json"} <= set(names) and "logs/old.log" not in names


@pytest.mark.slow
def test_a_pack_that_would_not_verify_is_not_written(pwmf):
    write({"unseen": "1"})
    function(
        "return noisy + by + int(subprocess.getoutput('cat unseen'))", "import subprocess", "by"
    )
    published(SWEPT)
    status, printed = pwmf("pack", "study.yaml", "out.zip")
    assert status == 1 and "cat: unseen" in printed and not list(Path().glob("*out.zip*"))
    assert "No run was tried" in pwmf("pack", "study.yaml", "out.zip", "--sample", 0)[1]


@pytest.mark.slow
def test_a_pack_names_nobody(pwmf, folder, tmp_path, monkeypatch, request):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(socket, "gethostname", lambda: "alices-laptop")
    write({".env": "TOKEN=1", "dropped.py": "def f(noisy, sigma, p): return noisy"})
    for number in range(2):
        np.save(
            f"own{number}.npy", np.random.default_rng(number).integers(0, 255, (16, 16), np.uint8)
        )
    function("open('.env').read()\nassert by < 3\nreturn noisy + by", parameters="by")
    text = SWEPT.replace(
        "[camera, brick]", json.dumps(["camera", f"{folder}/own*.npy"], ensure_ascii=False)
    )
    execute(
        study_of(
            text.replace("methods: {", "methods: [dropped:f, {").replace("]}", ", 0.123456]}]")
        )
    )
    execute(study_of(text))
    report_finished_runs(RESULTS)
    status, printed = pwmf("pack", "study.yaml", "out.zip")
    assert status == 0 and ".env looks like a secret" in printed and "may name you" not in printed
    assert "the runs fail without .env" in printed
    zipfile.ZipFile("out.zip").extractall(copy := tmp_path / "referee")
    for path in filter(Path.is_file, copy.rglob("*")):
        content = path.read_bytes() + str(path.relative_to(copy)).encode()
        if path.suffix == ".npz":
            content += json.dumps([(stored := read_stored(path)).about, stored.columns]).encode()
        for telling in (tmp_path.name, "alices-laptop", "dropped", "0.123456", "TOKEN", sys.prefix):
            assert telling.encode() not in content, (telling, path)
    request.getfixturevalue("blank_figures")
    with contextlib.chdir(copy):
        assert "Incomplete" in report_finished_runs(RESULTS)[0]
        assert len(pd.read_csv(RESULTS / "measurements.csv")) == 6
        write({".env": ""})
        assert len(pending(read_study(Path("study.yaml")))) == 9


GIT = {"url": "https://me:key@example.org/x.git", "vcs_info": {"vcs": "git", "commit_id": "abc"}}


@pytest.mark.parametrize(
    ("version", "files", "line"),
    [
        ("1.0", {"direct_url.json": json.dumps(GIT)}, "x @ git+https://example.org/x.git@abc"),
        ("1.0", {"direct_url.json": '{"url": "file:///home/me/x"}'}, "# x 1.0 came from a local"),
        ("1.0", {"INSTALLER": "conda\n"}, "x==1.0  # installed by conda"),
        ("2.13.0+cpu", {}, "x==2.13.0  # the runs used the build 2.13.0+cpu"),
    ],
)
def test_a_requirement_has_its_origin_or_a_warning(monkeypatch, version, files, line):
    write({f"x.dist-info/{name}": text for name, text in files.items()})
    monkeypatch.setattr(
        metadata, "distribution", lambda _: metadata.PathDistribution(Path("x.dist-info"))
    )
    found = requirement("x", version)
    assert (
        found.line.startswith(line) and found.warning and "me" not in found.line.replace("came", "")
    )


def test_diff_pairs_runs_by_their_values(pwmf):
    for name, values in {"one": ", sigma_m: 5", "two": ", sigma_m: [5.0, 20]", "rule": ""}.items():
        execute(study_of(f"{STUDY}p: 0.2\nname: {name}\nmethods: {{name: pwmf{values}}}"))
    for name in ("one", "rule"):
        printed = pwmf("diff", f"results/{name}", "results/two")[1]
        assert "runs differ" not in printed and "only results/two has 4 runs" in printed


def test_diff_reports_another_winner(pwmf):
    function("return noisy + by", parameters="by")
    execute(study_of(f"{SWEPT}tune_on: grass\nname: one"))
    execute(study_of(f"{SWEPT}tune_on: grass\nname: two".replace("[1, 2", "[0, 1, 2")))
    printed = pwmf("diff", "results/one", "results/two")[1]
    assert "own on all at sigma 5, p 0: the best setting is by=1 and by=0" in printed
    assert "own on all at sigma 5, p 0: psnr is" in printed
