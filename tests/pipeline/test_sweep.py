"""A user's sweep through the real command: awkward names, kills, locks and edits."""

import html
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import imageio.v3 as imageio
import pandas as pd
import pytest
from skimage import data

import pwmf
from support.holding import HELD_FILTER, start_and_hold
from support.pipeline import ROOT, ended, execute, pending, run_pwmf, study_of, succeed

pytestmark = pytest.mark.slow

NAME = '=it\'s "é" [b] & $x 100%_'
SWEEP = f"""
name: {NAME}
images: ["*.png"]
sigma: 10
p: 0.2
seeds: 1
methods:
  - {{name: "filters:shift", label: "_$own", by: [1, 2, 3, 4]}}
  - {{name: pwmf, sigma_m: [8, 12], sigma_i: {{times_rule: [1, 2]}}}}
"""


def test_a_sweep_survives_an_interrupt_a_kill_and_a_failure(folder):
    imageio.imwrite(f"{NAME}.png", data.camera()[200:248, 200:248])
    Path("filters.py").write_text(HELD_FILTER)
    Path("my sweep.yaml").write_text(f"{SWEEP}\nrecheck: false", encoding="utf-8")
    Path("other.yaml").write_text("images: camera\np: 0.2\ncrop: 16\nscores: psnr")
    results = Path("results", NAME)
    for stop in (signal.SIGINT, signal.SIGKILL):
        process = start_and_hold("my sweep.yaml")
        try:
            if stop is signal.SIGKILL:
                second = run_pwmf(folder, "run", "my sweep.yaml")
                assert second.returncode and f"process {process.pid} on " in second.stdout
                succeed("other.yaml", "results/other/measurements.csv")
                counts = json.loads(run_pwmf(folder, "status", results, "--json").stdout)
                assert list(counts["methods"]["_$own"].values()) == [2, 2, 0, 0]
        finally:
            os.killpg(process.pid, stop)
            printed = ended(process)
        if stop is signal.SIGINT:
            assert process.returncode == 130 and "error" not in printed.lower(), printed
            assert printed.endswith("the same command goes on from it.\n")
    Path("hold").unlink()

    Path("fail").touch()
    failed = run_pwmf(folder, "run", "my sweep.yaml")
    assert failed.returncode != 0 and "Traceback" not in failed.stdout
    assert f"image {NAME}, sigma 10, p 0.2, seed 0, method filters:shift (by=4)" in failed.stdout
    assert pd.read_csv(results / "failures.csv")["parameters"].tolist() == ["by=4"]
    assert "Incomplete: 8 of 9 runs" in (results / "report.html").read_text(encoding="utf-8")
    Path("fail").unlink()

    printed = succeed("my sweep.yaml")
    assert "1 run of _$own: failed last time" in printed and "Progress: 1 of 1 runs" in printed
    assert Path("calls").read_text().split() == ["1", "2", "3", "3", "3", "4", "1", "4"]
    assert "Nothing to be done" in succeed("my sweep.yaml")
    assert not (results / "failures.csv").exists()

    measured = pd.read_csv(results / "measurements.csv")
    _, in_one_go = execute(study_of(SWEEP.replace(NAME, "again")))
    assert measured["psnr"].tolist() == in_one_go["psnr"].tolist()[:8]
    assert set(measured["image"]) == {f"'{NAME}"}
    page = (results / "report.html").read_text(encoding="utf-8")
    assert NAME not in page and NAME in html.unescape(page) and "ncomplete" not in page
    assert {path.stem for path in results.glob("figures/*.png")} == {
        *("curves-1-_-own", "curves-2-pwmf", "heatmap-2-pwmf-sigma_m-sigma_i"),
        *("crops", "psnr-time", "ssim-time"),
    }


def test_editing_a_filter_reruns_what_depends_on_it(folder, tmp_path):
    study = study_of("images: camera\np: 0.2\ncrop: 16\nmethods: [pwmf, trif, nlmixf]")
    execute(study)
    assert pending(study) == []
    copy = shutil.copytree(Path(pwmf.__file__).parent, tmp_path / "copy" / "pwmf")
    probe = (
        "from support.pipeline import *; "
        "runs = pending(read_study(Path('study.yaml'))); "
        "print(*(run.method_setting.denoiser.name for run in runs))"
    )
    variables = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(copy.parent), str(ROOT / "tests")])
    }
    for source in copy.rglob("*.py"):
        source.write_text(f'# A comment.\n{source.read_text()}\n"""More words."""\n')
    (copy / "filters" / "road.py").rename(copy / "filters" / "moved.py")
    for source in copy.rglob("*.py"):
        source.write_text(source.read_text().replace("filters.road ", "filters.moved "))
    for edited, expected in [("report/page.py", ""), ("filters/pwmf.py", "pwmf nlmixf")]:
        with (copy / edited).open("a") as source:
            source.write("EDITED = True\n")
        output = subprocess.check_output([sys.executable, "-c", probe], env=variables, text=True)
        assert output.strip() == expected


def test_a_bad_study_is_refused_before_any_job(folder):
    Path("bad.yaml").write_text("images: camera\nsigmas: 10\n")
    result = run_pwmf(folder, "run", "bad.yaml")
    assert result.returncode != 0 and "Traceback" not in result.stdout
    assert "bad.yaml: unknown key 'sigmas'; did you mean 'sigma'?" in result.stdout
    assert not Path("results").exists()


def test_snakemake_takes_a_study_as_its_target_and_a_dry_run_writes_nothing(folder):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-n", "paper"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "Study paper: " in result.stderr and " jobs." in result.stderr
    assert not Path("results").exists()
