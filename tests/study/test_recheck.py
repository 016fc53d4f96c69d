"""One stored run is repeated when the study's folder has changed, whatever the observer saw."""

import os
import shutil
from pathlib import Path

import imageio.v3 as imageio
import pandas as pd
import pytest

from pwmf.core.errors import InputError
from pwmf.study.results import unchecked
from support.own_code import function, study, write
from support.pipeline import (
    carry_out,
    checks_of,
    execute,
    execute_with_checks,
    jobs_in,
    jobs_of,
    measure,
    prepare,
    reasons,
    study_of,
    succeed,
)

pytestmark = pytest.mark.usefixtures("folder")

HEAD = """import glob, json, os, subprocess, sys
def unseen(name): return float(subprocess.getoutput('cat ' + name))"""
COUNTED = "print('x', end='', file=open('calls', 'a'), flush=True)\n"
TWO_LEVELS = "sigma: [10, 20]\nseeds: 2"


def repoint():
    Path("link").unlink()
    Path("link").symlink_to("b")


def swap_keeping_size_and_time():
    before = Path("a").stat()
    write({"a": "7"})
    os.utime("a", ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("head", "amount", "edit"),
    [
        ("", "unseen('a')", lambda: write({"a": "9"})),
        ("", "unseen('a')", swap_keeping_size_and_time),
        ("", "unseen('.setting')", lambda: write({".setting": "9"})),
        ("", "unseen('linked/w')", lambda: write({"../outside/w": "9"})),
        ("", "9 * os.path.exists('a')", lambda: Path("a").unlink()),
        ("", "9 * len(glob.glob('runs/*/best.txt'))", lambda: write({"runs/old/best.txt": ""})),
        ("", "int(open(max('ba', key=os.path.getmtime)).read())", lambda: os.utime("a", (1, 1))),
        ("", "int(open(os.path.realpath('link')).read())", repoint),
        (
            "A = json.load(open('saved')); json.dump(A, open('saved', 'w'))",
            "A",
            lambda: write({"saved": "9"}),
        ),
        (
            "sys.path.append('lib'); import helper",
            "helper.A",
            lambda: write({"helper.py": "A = 9"}),
        ),
        (
            "A = 1\ntry:\n    from local_settings import A\nexcept ImportError:\n    pass",
            "A",
            lambda: write({"local_settings.py": "A = 9"}),
        ),
        (
            "sys.path.append('lib'); import late",
            "late.g()",
            lambda: write({"lib/late.py": "def g(): return 1\nfrom os import getpid as g"}),
        ),
    ],
)
def test_an_edit_that_python_cannot_observe_is_found(head, amount, edit):
    write({"b": "5", "runs/old/log": "", "saved": "1", ".setting": "1", "../outside/w": "1"})
    write(
        {"lib/helper.py": "A = 1", "lib/late.py": "from os import getpid as g\ndef g(): return 1"}
    )
    write({"a": "1"})
    os.utime("b", (9, 9))
    Path("link").symlink_to("a")
    Path("linked").symlink_to("../outside")
    function(f"return noisy + min(9, {amount})", f"{HEAD}\n{head}")
    before = execute(study(more="seeds: 2"))[1]["psnr"]
    edit()
    assert reasons(study(more="seeds: 2")) == []
    [said], _, runs = execute_with_checks(study(more="seeds: 2"))
    assert said.startswith("The check found that the stored scores of own no longer hold")
    assert said.endswith("Computing 2 runs again.") and (runs["psnr"] != before).all()
    assert runs["psnr"].tolist() == execute(study(more="seeds: 2\nname: new"))[1]["psnr"].tolist()


def test_a_check_is_one_run_and_only_after_a_change():
    function(COUNTED + "return noisy")
    execute(study(more=TWO_LEVELS))
    assert checks_of(study(more=TWO_LEVELS)).due == {}
    write({"notes.txt": ""})
    said = execute_with_checks(study(more=TWO_LEVELS))[0]
    assert said == ["The check of own gave the stored scores, so its runs are kept."]
    assert execute_with_checks(study(more=TWO_LEVELS))[0] == []
    assert Path("calls").read_text() == "x" * 5


@pytest.mark.parametrize(
    "files",
    [
        [".git/index"],
        ["env/pyvenv.cfg", "env/lib/a.py"],
        ["conda/conda-meta/history"],
        ["__pycache__/a.pyc"],
        ["results/notes.txt"],
        ["other/results/s/work/plan.json"],
    ],
)
def test_what_tools_keep_is_no_change(files):
    write({"other/notes": ""})
    function("return noisy")
    execute(study())
    write(dict.fromkeys(files, ""))
    assert checks_of(study(more="seeds: 2")).due == {}


def test_a_copy_that_keeps_the_times_needs_no_check(folder, monkeypatch):
    function("return noisy")
    execute(study())
    monkeypatch.chdir(shutil.copytree(folder, folder.with_name("copy")))
    assert checks_of(study()).due == {}


def test_no_check_is_due_where_the_observed_inputs_call_for_new_runs_or_it_is_turned_off():
    write({"w": "1"})
    function("return noisy + int(open('w').read())")
    execute(study())
    write({"notes.txt": ""})
    assert checks_of(study()).due and not checks_of(study(more="recheck: false")).due
    write({"w": "2"})
    assert not checks_of(study()).due


@pytest.mark.parametrize("place", ["", "np.random.default_rng()"])
def test_a_random_method_is_named_and_keeps_its_runs(place):
    rng = "RNG" if place else "np.random.default_rng()"
    function(
        f"return noisy + {rng}.normal(0, 9, noisy.shape)", f"import numpy as np\nRNG = {place or 0}"
    )
    before = execute(study(more="seeds: 2"))[1]["psnr"]
    write({"notes.txt": ""})
    [said], _, runs = execute_with_checks(study(more="seeds: 2"))
    assert "own is random" in said and runs["psnr"].equals(before)
    assert checks_of(study(more="seeds: 2")).due == {}


def test_a_setting_that_does_nothing_hides_no_change():
    write({"w": "1"})
    function("return noisy + strength * (noisy.mean() - noisy) / unseen('w')", HEAD, "strength")
    execute(study("strength: [0, 0.3]"))
    write({"w": "2"})
    assert "no longer hold" in execute_with_checks(study("strength: [0, 0.3]"))[0][0]


def test_only_the_label_that_differs_is_computed_again():
    write({"a.w": "1", "b.w": "1"})
    function(COUNTED + "return noisy + unseen(net + '.w')", HEAD, "net")
    both = study(more="seeds: 3", methods="[{name: own:f, net: a}, {name: own:f, net: b}]")
    before = execute(both)[1]["psnr"]
    write({"b.w": "9"})
    assert list(checks_of(both).due) == [next(iter(both.methods))]
    assert (execute(both)[1]["psnr"] != before).tolist() == [False] * 3 + [True] * 3
    assert len(Path("calls").read_text()) == 6 + 1 + 2 + 3


def test_runs_that_were_out_of_the_study_at_a_check_get_their_own():
    write({"w": "1"})
    function("return noisy + unseen('w')", HEAD)
    execute(study(more="sigma: 10"))
    write({"w": "9"})
    execute(study(more="sigma: 20"))
    write({"w": "1"})
    found = execute(study(more="sigma: [10, 20]"))[1]["psnr"]
    assert found.equals(execute(study(more="sigma: [10, 20]\nname: new"))[1]["psnr"])


@pytest.mark.parametrize("part", ["score", "noise"])
def test_it_covers_scores_and_noise_models(part):
    write({"score": "1", "noise": "1"})
    write(
        {
            "parts.py": f"{HEAD}\ndef gap(clean, found): return unseen('score') * found.std()\n"
            "def offset(clean, rng): return clean + unseen('noise') * rng.normal(0, 9, clean.shape)"
        }
    )
    text = "images: camera\ncrop: 16\nscores: [psnr, parts:gap]\nmethods: trif\nname: {}\n"
    text += "noise: [{{name: mixed, p: 0.2}}, {{name: parts:offset}}]"
    execute(study_of(text.format("old")))
    write({part: "2"})
    said, _, runs = execute_with_checks(study_of(text.format("old")))
    assert sum("no longer hold" in line for line in said) == (2 if part == "score" else 1)
    fresh = execute(study_of(text.format("new")))[1]
    pd.testing.assert_frame_equal(runs[["psnr", "gap"]], fresh[["psnr", "gap"]])
    old, new = (sorted(Path("results", name).glob("noisy/*/*.tif")) for name in ("old", "new"))
    assert [imageio.imread(path).sum() for path in old] == [
        imageio.imread(path).sum() for path in new
    ]


def test_a_search_starts_over():
    write({"w": "-9"})
    function("return noisy + by + unseen('w')", HEAD, "by")
    entry, more = "by: {between: [-20.0, 20.0]}", "trials: 14\nname: "
    execute(study(entry, more + "old"))
    write({"w": "9"})
    again, fresh = (execute(study(entry, more + name))[1] for name in ("old", "new"))
    pd.testing.assert_frame_equal(again[["by", "psnr"]], fresh[["by", "psnr"]])


def test_a_check_that_fails_loses_nothing_and_stays_due():
    write({"w": "1"})
    function("return noisy + unseen('w')", HEAD)
    before = execute(study())[1]
    write({"w": "damaged"})
    with pytest.raises(InputError, match=r"check of own could not repeat.*damaged.*recheck: false"):
        execute(study())
    assert checks_of(study()).due
    assert execute(study(more="recheck: false"))[1].equals(before)


def test_an_edit_while_the_study_runs_is_found_by_the_next_call():
    write({"w": "1"})
    function("time.sleep(0.03)\nreturn noisy + unseen('w')", f"{HEAD}\nimport time")
    split = study(more="seeds: 3\nbatch_size: 1")
    checks = checks_of(split)
    folder, plan = prepare(split)
    checks.begin()
    measure(folder, jobs_of(split)[0])
    write({"w": "9"})
    carry_out(folder, plan)
    checks.end()
    assert execute_with_checks(split)[0][0].endswith("Computing 1 run again.")


def test_a_log_that_it_writes_unseen_is_no_change():
    function("time.sleep(0.03)\nos.system('echo ran >>log')\nreturn noisy", "import os, time")
    execute(study(more="seeds: 3"))
    assert checks_of(study(more="seeds: 3")).due == {}


def test_a_huge_folder_costs_a_bounded_number_of_looks(folder, monkeypatch):
    monkeypatch.setattr(unchecked, "MAX_ENTRIES", 200)
    write({f"data/{n}.png": "" for n in range(300)} | {"data/index.csv": "", "z/y/x/w.pt": ""})
    write({f"many/{n}/{k}": "" for n in range(150) for k in range(3)})
    found = unchecked.list_folder(str(folder))
    assert {"data/index.csv", "z/y/x/w.pt"} <= found.stamps.keys() and len(found.stamps) < 400
    assert "data/*.png (300)" in found.skimmed
    Path("data/7.png").rename("data/seven.png")
    assert unchecked.list_folder(str(folder)).changed_since(found.stamps) == ["data/*.png (300)"]


def test_links_that_go_round_or_nowhere_are_listed_once(folder):
    write({"a/file": "", "../beside": ""})
    for name, target in {"a/again": ".", "up": "..", "broken": "nowhere", "self": "self"}.items():
        Path(name).symlink_to(target)
    found = unchecked.list_folder(str(folder)).stamps
    assert found.keys() == {"a", "a/file", "a/again", "up", "broken", "self"}


@pytest.mark.slow
@pytest.mark.oldest
def test_in_the_workflow_a_check_is_one_job_and_the_same_call_mends_what_it_finds():
    write({"w": "1"})
    function(COUNTED + "return noisy + unseen('w')", HEAD)
    study(more=TWO_LEVELS)
    picture = "results/study/restored/own/camera/sigma20_p0.2_seed1.tif"
    succeed("study.yaml", "collect", picture)
    before, pixels = pd.read_csv("results/study/measurements.csv"), imageio.imread(picture)
    count = len(Path("calls").read_text())

    write({"notes.txt": ""})
    dry = succeed("study.yaml", "collect", "--dry-run")
    assert "A check of own is due, as notes.txt changed" in dry
    assert jobs_in(dry) == {"recheck": 1, "all_collect": 1}
    assert "gave the stored scores" in succeed("study.yaml", "collect")
    assert "Nothing to be done" in succeed("study.yaml", "collect", picture)
    assert len(Path("calls").read_text()) == count + 1

    write({"w": "9"})
    assert "no longer hold" in succeed("study.yaml", "results/study/measurements.csv", picture)
    assert (pd.read_csv("results/study/measurements.csv")["psnr"] != before["psnr"]).all()
    assert imageio.imread(picture) == pytest.approx(pixels + 8, abs=1e-3)
