"""The graph is the experiment, and a user's own rules fit into it."""

import os
import re
import shutil
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import imageio.v3 as imageio
import pandas as pd
import pytest
import tifffile
from platformdirs import user_cache_path
from skimage import data

import pwmf
from pwmf.core.planes import central
from pwmf.pipeline import shell_names
from pwmf.study.spec.study_file import read_study
from support.pipeline import ROOT, execute, jobs_in, run_pwmf, succeed
from support.warm_start import run_module

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.slow]

OWN = """
from pathlib import Path

def shift(noisy, sigma, p, by=0):
    return noisy + by + float(Path("models/w").read_text())

def best_by_image(noisy, sigma, p, by=0):
    return noisy + by - (3 if noisy.mean() < 50 else -4)

def speckle(clean, rng):
    return clean + float(Path("models/w").read_text())

def error(clean, restored):
    return float(Path("models/w").read_text())
"""
# The rule reads a noisy image of the study, so it cannot simply come before all of pwmf's.
TRAIN = """
rule train:
    input: "results/s/noisy/camera/sigma10_p0.tif"
    output: {output}
    params: weight=config["weight"]
    shell: "mkdir -p models; echo {{params.weight}} >models/w"
"""


def snakemake(*arguments, succeeds=True):
    result = run_module("snakemake", "--cores", "2", *arguments)
    assert (result.returncode == 0) == succeeds, result.stdout
    return result.stdout


def clone_with(rules):
    for name in ("workflow", "profiles"):
        shutil.copytree(ROOT / name, name)
    shutil.copy(ROOT / "config.yaml", ".")
    Path("Snakefile").write_text((ROOT / "Snakefile").read_text() + rules)


def write_study(more, images="camera"):
    Path("own.py").write_text(OWN)
    Path("s.yaml").write_text(f"images: {images}\ncrop: 16\nsigma: 10\n{more}")


def test_a_dry_run_of_the_paper_shows_how_a_cell_is_made():
    printed = snakemake("-s", ROOT / "Snakefile", "-n", "results/paper/tables/table4.csv")
    [job] = [job for job in printed.split("\nrule ") if "method=trif, noise=sigma20_p0.3" in job]
    assert "output: results/paper/scores/trif/sigma20_p0.3.csv" in job
    assert re.findall(r"noisy/(\w+)/sigma20_p0.3.tif", re.search("input: .*", job)[0]) == [
        *("lena", "bridge", "peppers256", "peppers512", "boats")
    ]
    assert "wildcards: study=paper, image=lena, noise=sigma20_p0.3" in printed
    assert not re.search(
        r"\.flag|[0-9a-f]{8}", printed.partition("Job stats")[2].replace("/tmp", "")
    )


def test_an_edit_runs_only_the_jobs_that_it_concerns():
    write_study("scores: psnr\np: [0, 0.2]\nmethods: [trif, mnf]")
    assert jobs_in(succeed("s.yaml", "results/s/scores/trif/sigma10_p0.2.csv")) == dict.fromkeys(
        ["images", "noise", "measure"], 1
    )
    succeed("s.yaml", "collect")
    write_study("scores: psnr\np: [0, 0.2]\nmethods: [pwmf, trif, mnf]")
    assert jobs_in(succeed("s.yaml", "collect", "-n")) == {
        "measure": 2,
        "collect": 1,
        "all_collect": 1,
    }
    write_study("scores: psnr\np: [0, 0.2]\nmethods: [trif, mnf]", "[brick, camera]")
    assert jobs_in(succeed("s.yaml", "noise", "-n")) == {"images": 1, "noise": 2, "all_noise": 1}


@pytest.mark.parametrize(
    ("output", "depends"),
    [('"models/w"', "models/w"), ('directory("models")', "models")],
)
def test_one_call_trains_and_measures_in_a_clone(output, depends):
    clone_with(TRAIN.format(output=output))
    own = f"{{name: 'own:shift', label: own, depends: {depends}}}"
    write_study(f"scores: psnr\nmethods: [trif, {own}]")

    def run(weight):
        printed = snakemake("all_collect", "--config", "study=s.yaml", f"weight={weight}")
        return printed, pd.read_csv("results/s/measurements.csv")["psnr"].tolist()

    _, first = run(1)
    printed, second = run(30)
    assert jobs_in(printed) == dict.fromkeys(["train", "measure", "collect", "all_collect"], 1)
    assert f"The runs of own too, if the rule train changes {depends}." in printed
    assert second[0] == first[0] and second[1] < first[1] - 5
    assert "Nothing to be done" in run(30)[0]
    assert "2 finished" in run_pwmf(".", "status", "results/s").stdout
    write_study(f"scores: psnr\nmethods: [mnf, {own}]")
    assert run(1)[1][1] == first[1], "though the study was edited too"


def test_a_rule_may_make_the_files_of_a_noise_model_and_of_a_score():
    clone_with('rule train:\n    output: "models/w"\n    params: config["weight"]\n')
    with Path("Snakefile").open("a") as snakefile:
        snakefile.write('    shell: "echo {params} >{output}"\n')
    write_study(
        "noise: {name: 'own:speckle', sigma: 5, depends: models/w}\nmethods: trif\n"
        "scores: {name: 'own:error', depends: models/w}"
    )
    for weight in (1, 9):
        snakemake("all_collect", "--config", "study=s.yaml", f"weight={weight}")
        assert pd.read_csv("results/s/measurements.csv")["error"].tolist() == [weight] * 2
        noisy = tifffile.imread("results/s/noisy/camera/own%3Aspeckle_sigma=5_p=0.tif")
        assert (noisy == central(data.camera(), 16) + weight).all()


def test_a_file_of_depends_may_be_dated_in_the_future_or_lie_outside_a_modules_prefix():
    write_study(
        "scores: psnr\nmethods: {name: 'own:shift', label: own, depends: [models/w, zipped]}"
    )
    Path("zipped").touch()
    os.utime("zipped", (time.time() + 9999,) * 2)
    Path("Snakefile").write_text(
        f"module pwmf:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    prefix: 'part'\n"
        "    config: {'study': 's.yaml'}\nuse rule * from pwmf as pwmf_*\n"
        "rule train:\n    output: 'models/w'\n    shell: 'echo 1 >{output}'\n"
    )
    snakemake(target := "part/results/s/scores/own/sigma10_p0.csv", "--force-use-threads")
    assert len(pd.read_csv(target)) == 1


def test_a_file_that_a_rule_makes_and_keys_that_do_nothing_are_pointed_out():
    clone_with(TRAIN.format(output='"models/w"'))
    write_study("scores: psnr\nmethods: 'own:shift'")
    Path("models").mkdir()
    Path("models/w").write_text("1")
    execute(read_study(Path("s.yaml")))
    printed = snakemake("-n", "--config", "study=s.yaml", "weight=1", "seeds=8", "seed=8")
    assert "A rule makes models/w, which your code reads. Name it in `depends`" in printed
    assert "is for paper, paper-full and demo" in printed and "did you mean 'seeds'" in printed
    assert "'weight'" not in printed


def test_a_missing_file_that_no_rule_makes_is_refused():
    write_study("methods: {name: 'own:shift', depends: models/w}")
    result = run_pwmf(".", "run", "s.yaml")
    assert result.returncode == 1 and "depends: there is no file" in result.stdout
    assert not Path("results").exists()


def test_best_is_the_setting_that_the_leaderboard_judges():
    """Each image is judged with the setting that is best on the others, and not on itself."""
    images = {"camera": -4, "brick": -4, "grass": 3}
    methods = "methods: [trif, {name: 'own:best_by_image', label: own, by: %s}]"
    targets = [f"results/s/restored/own/best/{image}/sigma0.1_p0_seed0.tif" for image in images]
    untuned = "results/s/restored/trif/best/camera/sigma0.1_p0_seed0.tif"
    Path("own.py").write_text(OWN)
    for values in ("[-4, 3]", "[-5, 2]"):
        text = f"images: [{', '.join(images)}]\ncrop: 16\nsigma: 0.1\nscores: psnr\n"
        Path("s.yaml").write_text(text + methods % values)
        printed = succeed("s.yaml", *targets, untuned, "results/s/tables/per-image.csv")
        judged = pd.read_csv("results/s/tables/per-image.csv").query("method == 'own'")
        found = [
            pwmf.psnr(central(getattr(data, name)(), 16), tifffile.imread(path), data_range=255)
            for name, path in zip(images, targets, strict=True)
        ]
        assert found == pytest.approx(judged["psnr"].tolist(), abs=1e-3) and found[0] < 35
        assert jobs_in(printed)["denoise"] == (4 if values == "[-4, 3]" else 3)
    assert "Nothing to be done" in succeed("s.yaml", *targets, untuned)


def test_a_file_of_scores_with_a_failed_run_fails_the_command():
    write_study("scores: psnr\nmethods: {name: 'own:shift', label: own}")
    result = run_pwmf(".", "run", "s.yaml", "results/s/scores/own/sigma10_p0.csv")
    assert result.returncode == 1 and "lacks runs that failed" in result.stdout


@pytest.fixture
def address():
    """That of the repository on a server of this machine."""
    handler = type("Quiet", (SimpleHTTPRequestHandler,), {"log_message": lambda *_: None})
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=ROOT)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_example_runs_with_pwmf_as_a_module_from_a_url(address, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(user_cache_path("pwmf") / "kernels"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))  # where Snakemake keeps what it fetched
    ignored = shutil.ignore_patterns("results", ".snakemake", "*.npy", "side-by-side")
    shutil.copytree(ROOT / "examples" / "own-rules", ".", ignore=ignored, dirs_exist_ok=True)
    snakefile = Path("Snakefile")
    snakefile.write_text(snakefile.read_text().replace("../../Snakefile", f"{address}/Snakefile"))
    snakemake()
    assert imageio.imread("side-by-side/camera.png").shape == (128, 256)
    assert "learned" in Path("results/own-rules/report.html").read_text()
    assert "Nothing to be done" in snakemake()
    snakefile.write_text(
        f"module pwmf:\n    snakefile: '{address}/Snakefile'\nuse rule * from pwmf"
    )
    assert jobs_in(snakemake("-n", "demo"))["measure"] > 20, "with its own config.yaml"


def test_awkward_names_work_in_a_host_that_starts_each_job_through_a_shell():
    imageio.imwrite("it's, $x.png", data.brick()[:16, :16])
    write_study("scores: psnr\nmethods: trif", "'*.png'")
    Path("Snakefile").write_text(
        f"module pwmf:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "    config: {'study': 's.yaml'}\nuse rule * from pwmf"
    )
    snakemake("results/s/scores/trif/sigma10_p0.csv")
    assert pd.read_csv("results/s/scores/trif/sigma10_p0.csv")["image"].tolist() == ["it's, $x"]
    assert [path.name for path in Path("results").iterdir()] == ["s"]


@pytest.mark.parametrize(
    "name", ['it\'s, "é" $(x) 100%j', "a~2Cb", "%3A", "tab\t\N{NO-BREAK SPACE}"]
)
def test_a_stand_in_has_plain_wildcards_that_give_the_real_ones(name):
    _, study, file = shell_names.stand_in(name, name).split("/")
    assert shell_names.is_plain(study + file)
    assert shell_names.real_names({"study": study, "file": file}) == {"study": name, "file": name}
