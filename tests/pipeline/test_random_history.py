"""Whatever happens to a study on the way, its final table is that of one clean run.

Histories of edits alone run in this process, and those with accidents run the real command. Some
edits are ones that Python cannot observe. PWMF_HISTORIES=N tries N times as many histories.
"""

import os
import random
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pytest

import pwmf
from pwmf.study.spec.study_file import read_study
from support.pipeline import ended, execute, run_pwmf, start, study_of, succeed, wait_for

pytestmark = pytest.mark.slow

HISTORIES = int(os.environ.get("PWMF_HISTORIES", 1))
TABLE = "results/s/measurements.csv"
OWN = """{comment}
import importlib, os, pickle, subprocess, time
from pathlib import Path

STORED = pickle.loads(Path("model.pkl").read_bytes())

def shift(noisy, sigma, p, by, arch):
    Path("working").touch()
    time.sleep({pause})
    model = importlib.import_module(f"models.{{arch}}")
    files = (Path("level"), Path(f"models/{{arch}}.weights"))
    unseen = int(subprocess.getoutput("cat by_shell")) + int(os.readlink("link"))
    unseen += 5 * os.path.exists("runs/old/flag")
    seen = model.BIAS + STORED + sum(int(file.read_text()) for file in files)
    return noisy * {gain} + by + seen + unseen
"""
STUDY = """
name: {name}
images: mine.png
sigma: {sigma}
seeds: {seeds}
scores: psnr
batch_size: 8
methods:
  - {{name: "own:shift", by: {by}, arch: {arch}, depends: level}}
  - {{command: "./pick {{noisy}} {{restored}} logs logs/last.ckpt", format: npy}}
"""
# The program appends to a log in the folder that holds its checkpoint.
PROGRAM = """#!/bin/sh
echo ran >>"$3/out.txt"
[ "$(cat "$4")" = 0 ] && cp "$1" "$2" || cp flat.npy "$2"
"""
FILES = {
    "level": "{}",
    "models/a.py": "BIAS = {}",
    "models/b.py": "BIAS = {}",
    "models/a.weights": "{}",
    "models/b.weights": "{}",
    "model.pkl": "cpickled_constants\nVALUE{}\n.",
    "pickled_constants.py": "VALUE0 = {}\nVALUE5 = 7",
    "logs/last.ckpt": "{}",
    "by_shell": "{}",
}
CHOICES = {
    "comment": ["", "# one", "# two"],
    "gain": [1, 2],
    "grey": [50, 60],
    "sigma": [10, [10, 20], 20],
    "seeds": [2, 3, [1, 4]],
    "by": [[1, 2], [2, 3.0]],
    "arch": [["a", "b"], "b"],
    **{name: [0, 5] for name in (*FILES, "link", "runs/old/flag")},
}
UNOBSERVABLE = ["by_shell", "link", "runs/old/flag"]
DELETED = [
    *(f"results/s/{name}" for name in ("*.csv", "*.json", "noisy", "work/*.json", "work/images")),
    *("results/s/work/runs/*", ".snakemake"),
]


def save(state, key):
    if key == "grey":
        imageio.imwrite("mine.png", np.full((16, 16), state["grey"], np.uint8))
    elif key == "link":
        Path("new link").symlink_to(str(state[key]))
        Path("new link").replace(key)
    elif key == "runs/old/flag":
        Path(key).parent.mkdir(parents=True, exist_ok=True)
        Path(key).touch() if state[key] else Path(key).unlink(missing_ok=True)
    elif key in FILES:
        Path(key).parent.mkdir(exist_ok=True)
        Path(key).write_text(FILES[key].format(state[key]))
    elif key in ("comment", "gain"):
        Path("own.py").write_text(OWN.format(**state))
    else:
        Path("s.yaml").write_text(STUDY.format(name="s", **state))


def edit(chance, state, *, while_running=False):
    """One repeated run cannot show every unobservable edit that is made between other runs."""
    observable = [key for key in CHOICES if key not in UNOBSERVABLE]
    key = chance.choice(observable if while_running or chance.random() < 0.65 else UNOBSERVABLE)
    before, state[key] = state[key], chance.choice([x for x in CHOICES[key] if x != state[key]])
    save(state, key)
    return key, before


def delete(chance):
    for path in chance.sample(
        found := sorted(Path().glob(chance.choice(DELETED))), min(len(found), 1)
    ):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def run_with_an_accident(chance, state):
    Path("working").unlink(missing_ok=True)
    process = start("s.yaml", TABLE)
    wait_for(lambda: Path("working").exists() or process.poll() is not None)
    time.sleep(chance.uniform(0, 0.4))
    accident = chance.choice(["edit", "edit and undo", "kill", "interrupt", "kill the driver"])
    if accident.startswith("edit"):
        key, before = edit(chance, state, while_running=True)
        if accident.endswith("undo"):
            time.sleep(chance.uniform(0, 0.3))
            state[key] = before
            save(state, key)
    elif accident == "kill the driver":
        process.kill()
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL if accident == "kill" else signal.SIGINT)
    ended(process)
    return accident


def begin(seed, pause):
    state = {key: values[0] for key, values in CHOICES.items()} | {"pause": pause}
    for key in CHOICES:
        save(state, key)
    np.save("flat.npy", np.full((16, 16), 99.0))
    Path("pick").write_text(PROGRAM)
    Path("pick").chmod(0o755)
    return random.Random(seed), state


def assert_as_from_a_clean_run(state):
    shutil.rmtree("results/clean", ignore_errors=True)
    execute(study_of(STUDY.format(name="clean", **state)))
    tables = [pd.read_csv(f"results/{name}/measurements.csv") for name in ("s", "clean")]
    # A version also names the files that earlier runs of the same process had read.
    compared = (table.drop(columns=["seconds", "restored", "method_version"]) for table in tables)
    pd.testing.assert_frame_equal(*compared)
    for psnr, path in zip(tables[0]["psnr"], tables[0]["restored"], strict=True):
        if Path(path).exists():
            clean = imageio.imread("mine.png").astype(float)
            assert pwmf.psnr(clean, imageio.imread(path), data_range=255) == pytest.approx(psnr)


@pytest.mark.parametrize("seed", range(2 * HISTORIES))
def test_after_each_edit_the_table_is_that_of_a_clean_run(folder, seed):
    chance, state = begin(seed, pause=0)
    for _ in range(10):
        execute(read_study(Path("s.yaml")))
        assert_as_from_a_clean_run(state)
        edit(chance, state)


@pytest.mark.parametrize("seed", range(2 * HISTORIES))
def test_after_accidents_the_final_table_is_that_of_one_clean_run(folder, seed):
    chance, state = begin(seed, pause=0.03)
    accidents = set()
    for _ in range(4):
        accidents.add(run_with_an_accident(chance, state))
        edit(chance, state, while_running="kill the driver" in accidents)  # its jobs go on
        delete(chance)
        if chance.random() < 0.2:
            run_pwmf(".", "report", "results/s")
    succeed("s.yaml", TABLE)
    assert_as_from_a_clean_run(state)
