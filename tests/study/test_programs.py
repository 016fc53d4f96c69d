"""Outside programs as methods."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.ndimage import median_filter

import pwmf
from pwmf.study.results.image_files import read_clean
from support.pipeline import (
    execute,
    folder_of,
    jobs_of,
    pending,
    plan_of,
    program,
    reasons,
    study_of,
)

pytestmark = pytest.mark.usefixtures("folder")


def contest(*methods, more="", name="study.yaml", images="camera"):
    text = f"images: {images}\nsigma: 10\np: 0.2\ncrop: 24\nscores: psnr\nclip: true\nround: true\n"
    return study_of(f"{text}{more}\nmethods: {json.dumps(methods)}", name)


def script(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(f"#!/bin/sh\n{text}\n")
    Path(path).chmod(0o755)


@pytest.mark.parametrize("colour", [False, True])
def test_a_program_sees_the_pixels_that_a_function_does_in_every_format(colour):
    Path("own.py").write_text("def same(noisy, sigma, p):\n    return noisy\n")
    copies = (
        {"command": "cp {noisy} {restored}", "format": suffix} for suffix in ("tif", "png", "npy")
    )
    runs = execute(contest("own:same", *copies, more=f"colour: {colour}", images="chelsea"))[1]
    assert runs["label"].tolist() == ["own:same", "cp", "cp #2", "cp #3"]
    assert runs["psnr"].nunique() == 1


def test_a_function_that_returns_0_to_1_fails_as_a_program_does():
    Path("unit.py").write_text("def scaled(noisy, sigma, p):\n    return noisy / 255\n")
    assert execute(contest("unit:scaled", images="brick"))[1].empty
    assert "nearly black" in pd.read_csv("results/study/failures.csv")["error"].item()


def test_values_stay_single_arguments_and_it_runs_beside_the_study_file():
    script("the study/record", 'printf "%s\\n" "$@" | tail -n +3 >arguments; cp "$1" "$2"')
    awkward = "a b; $(touch spoilt) 'c' {sigma}"
    command = "./record {noisy} {restored} --sigma={sigma} {p} '{text} {{p}} {1}' {fast} {n}"
    entry = {"command": command, "text": awkward, "fast": True, "n": 3}
    execute(contest(entry, name="the study/s.yaml"))
    given = Path("the study/arguments").read_text().splitlines()
    assert given == ["--sigma=10", "0.2", awkward + " {p} {1}", "true", "3"]
    assert not list(Path().rglob("spoilt"))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("exit 3", "exited with status 3"),
        ("kill -9 $$", "killed by signal 9"),
        ("true", "wrote no file"),
        ('echo text >"$2"', "its result: is not an image"),
        ('cp small.npy "$2"', "has shape (3, 5), not (24, 24)"),
        ('cp dark.npy "$2"', "nearly black"),
        ("sleep 600 & echo $! >child; wait", "past its timeout of 1 s"),
    ],
)
def test_a_failure_is_a_failed_run_with_the_last_lines(body, cause):
    np.save("small.npy", np.zeros((3, 5)))
    np.save("dark.npy", np.full((24, 24), 0.5))
    script("bad", f"seq 100; echo it went wrong >&2; {body}")
    entry = {
        "command": "./bad {noisy} {restored}",
        "format": "npy",
        "timeout": 1 if "sleep" in body else 99,
    }
    assert execute(contest(entry, images="brick"))[1].empty
    error = pd.read_csv("results/study/failures.csv")["error"].item()
    assert cause in error and error.endswith("99\n100\nit went wrong") and "\n80\n" not in error
    if "sleep" in body:
        child = int(Path("child").read_text())
        assert not psutil.pid_exists(child) or psutil.Process(child).status() == "zombie"


def test_the_program_and_the_files_that_it_names_or_reads_count():
    script("start", f'exec "{sys.executable}" "$@"')
    Path("main.py").write_text("import helper, shutil, sys\nshutil.copy(*sys.argv[1:3])\n")
    for name in ("helper.py", "a.pt", "solve.m", "at10.txt"):
        Path(name).write_text("A = 1\n")
    command = "./start main.py {noisy} {restored} --model={model} 'solve(3);' at{sigma}.txt later"

    def study(**changes):
        return contest({"label": "theirs", "command": command, "model": "a.pt"} | changes)

    def reason(**changes):
        return "".join(reasons(study(**changes))).partition("theirs: ")[2]

    execute(study())
    Path("helper.py").write_text("A = 1  # a comment\n")
    assert reason() == reason(timeout=5, resources={"gpu": 1}) == ""
    Path("b.pt").touch()
    [new] = pending(study(model=["a.pt", "b.pt"]))
    assert new.method_setting.settings == {"model": "b.pt"}
    assert reason(command=f"{command} --fast") == "its command changed"
    for name in ("main.py", "helper.py", "a.pt", "solve.m", "at10.txt", "start"):
        before = Path(name).read_text()
        Path(name).write_text(before + "B = 2\n")
        assert reason() == (
            "its program changed" if name == "start" else f"the file {name} changed"
        )
        Path(name).write_text(before)
    Path("later").touch()
    assert reason() == "the file later changed"


@pytest.mark.parametrize("options", [["-m", "theirs"], ["-E", "-m", "theirs"], ["-I", "main.py"]])
def test_the_modules_of_a_script_count_even_if_python_shuts_the_observer_out(options):
    Path("theirs").mkdir()
    copy = "import shutil, sys\nshutil.copy(*sys.argv[1:3])\n"
    Path("theirs/__main__.py").write_text(f"from .core import A\n{copy}")
    Path("main.py").write_text(f"import sys\nsys.path.append('.')\nimport theirs.core\n{copy}")
    Path("theirs/core.py").write_text("A = 1")
    entry = {"command": [sys.executable, *options, "{noisy}", "{restored}"]}
    assert len(execute(contest(entry))[1]) == 1
    for body, count in (("A = 1  # a comment", 0), ("A = 2", 1)):
        Path("theirs/core.py").write_text(body)
        assert len(pending(contest(entry))) == count


def test_outputs_are_told_from_inputs_by_what_the_program_writes():
    script("run", 'cp "$1" "$2"; echo ran >>"$3"; echo ran >>new.txt; mktemp -p "$5" >/dev/null')
    checkpoint = Path("lightning_logs/version_0/last.ckpt")
    for path in (checkpoint, Path("weights.bin"), Path("model/deep/data"), Path("elsewhere/w")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("1")
    Path("model/link").symlink_to("../elsewhere")
    command = f"./run {{noisy}} {{restored}} weights.bin new.txt model --load={checkpoint}"

    def study(seeds=3):
        return contest({"label": "it", "command": command}, more=f"seeds: {seeds}\nbatch_size: 2")

    assert len(execute(study())[1]) == 3 and reasons(study()) == []
    assert "as it writes them: " in (notes := " ".join(plan_of(study()).notes))
    assert "weights.bin" in notes.partition("as it writes them: ")[2]
    assert execute(study(4))[0].run_count == 1 and reasons(study(4)) == []
    for name in (checkpoint, "model/deep/data", "model/link/w"):
        Path(name).write_text("2")
        assert reasons(study()) == [f"3 runs of it: the file {name} changed"]
        Path(name).write_text("1")
    Path("model/more").touch()
    assert reasons(study()) == ["3 runs of it: the folder model changed"]


def test_a_float_reaches_a_program_as_a_float():
    script("record", 'echo "$3" >>given; cp "$1" "$2"')
    study_text = "images: camera\np: 0.2\ncrop: 16\nmethods: "
    execute(study_of(study_text + "{command: './record {noisy} {restored} {x}', x: [1.0, 2]}"))
    assert Path("given").read_text().split() == ["1.0", "2"]


def test_jobs_follow_the_time_limit_and_not_the_measured_time():
    entry = {"command": "cp {noisy} {restored}"}

    def jobs(seeds, **changes):
        text = f"images: camera\np: 0.2\nscores: psnr\nseeds: {seeds}\n"
        return study_of(text + f"methods: {json.dumps(entry | changes)}")

    guessed = len(jobs_of(jobs(100)))
    assert len(jobs_of(jobs(100, resources={"runtime": 1}))) > guessed > 10
    execute(jobs(1))
    assert len(jobs_of(jobs(100))) == guessed, "whatever its runs have taken"


def test_imagemagicks_median_is_the_median():
    command = f"{program('convert')} {{noisy}} -statistic Median 3x3 {{restored}}"
    study = contest({"command": command, "format": "png"})
    [row] = execute(study)[1].to_dict("records")
    clean = read_clean(folder_of(study), study.images[0])
    noisy = pwmf.add_noise(clean, 10, 0.2, seed=row["noise_seed"], clip=True, round=True)
    assert row["psnr"] == pytest.approx(pwmf.psnr(clean, median_filter(noisy, 3, mode="nearest")))
