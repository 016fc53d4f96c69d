"""Whatever happens to a study on the way, its final table is that of one clean run.

PWMF_HISTORIES=N tries N histories in place of one.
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

from support.pipeline import ended, execute, run_pwmf, start, study_of, succeed, wait_for

pytestmark = pytest.mark.slow

TABLE = "results/s/measurements.csv"
OWN = """{comment}
import time
from pathlib import Path

def shift(noisy, sigma, p, by):
    Path("working").touch()
    time.sleep(0.05)
    return noisy * {gain} + by + int(Path("level").read_text())
"""
STUDY = """
name: {name}
images: mine.png
sigma: {sigma}
seeds: {seeds}
scores: psnr
batch_size: 8
methods: {{name: "own:shift", by: {by}, depends: level}}
"""
CHOICES = {
    "comment": ["", "# one", "# two"],
    "gain": [1, 2],
    "level": [0, 5],
    "grey": [50, 60],
    "sigma": [10, [10, 20], 20],
    "seeds": [2, 3, [1, 4]],
    "by": [[1, 2], [2, 3, 4]],
}
DELETED = [
    *(f"results/s/{name}" for name in ("*.csv", "*.json", "noisy", "work/*.json", "work/images")),
    *("results/s/work/runs/*", ".snakemake"),
]


def save(state, key):
    if key == "grey":
        imageio.imwrite("mine.png", np.full((16, 16), state["grey"], np.uint8))
    elif key == "level":
        Path("level").write_text(str(state["level"]))
    elif key in ("comment", "gain"):
        Path("own.py").write_text(OWN.format(**state))
    else:
        Path("s.yaml").write_text(STUDY.format(name="s", **state))


def edit(chance, state):
    key = chance.choice(list(CHOICES))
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
        key, before = edit(chance, state)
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


@pytest.mark.parametrize("seed", range(int(os.environ.get("PWMF_HISTORIES", 1))))
def test_the_final_table_is_that_of_one_clean_run(folder, seed):
    chance, state = random.Random(seed), {key: values[0] for key, values in CHOICES.items()}
    for key in state:
        save(state, key)
    for _ in range(5):
        run_with_an_accident(chance, state)
        edit(chance, state)
        delete(chance)
        if chance.random() < 0.2:
            run_pwmf(".", "report", "results/s")
    succeed("s.yaml", TABLE)
    execute(study_of(STUDY.format(name="clean", **state)))
    tables = (pd.read_csv(f"results/{name}/measurements.csv") for name in ("s", "clean"))
    pd.testing.assert_frame_equal(*(it.drop(columns=["seconds", "restored"]) for it in tables))
