"""What is computed, what is kept, and that neither changes a number."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pytest
import tifffile

import pwmf
from pwmf.core.errors import InputError
from pwmf.filters.registry import get_method
from pwmf.study.execute.repeating import write_restored
from pwmf.study.plan import costs
from pwmf.study.plan.requests import measure_request
from pwmf.study.results.image_files import read_clean
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Run
from support.pipeline import execute, folder_of, jobs_of, pending, plan_of, study_of

pytestmark = pytest.mark.usefixtures("folder")

_modules = itertools.count()


def small(images="camera", sigma="10", methods="pwmf", more="seeds: 2"):
    return study_of(
        f"images: [{images}]\nsigma: [{sigma}]\np: 0.2\ncrop: 32\nmethods: [{methods}]\n{more}"
    )


def own_module(source):
    """Each has a new name, since Python imports a name once."""
    name = f"own_filters_{next(_modules)}"
    Path(f"{name}.py").write_text(source)
    return name


@pytest.mark.parametrize("kept", [True, False])
def test_the_files_and_the_rows_are_the_same_pixels(kept):
    methods = "{name: pwmf, sigma_m: {times_rule: [2, 3]}}"
    study = small("chelsea", methods=methods, more=f"seeds: [7, 3]\nclip: yes\nkeep_noisy: {kept}")
    rows, stored = execute(study)[1].to_dict("records"), folder_of(study)
    [run_group] = study.run_groups
    clean = read_clean(stored, study.images[0])
    assert len(rows) == 6 and Path("results/study/noisy").exists() == kept
    for row in rows:
        noisy = pwmf.add_noise(clean, 10, 0.2, seed=row["noise_seed"], clip=True).astype("f4")
        if kept:
            pages = "results/study/noisy/chelsea/sigma10_p0.2_clipped.tif"
            assert np.array_equal(tifffile.imread(pages, key=[3, 7].index(row["seed"])), noisy)
        run = Run(run_group.cases[0], row["seed"], run_group.method_settings[row["variant"]])
        write_restored(stored, Store(stored, strict=True), run, Path(row["restored"]), 1)
        restored = tifffile.imread(row["restored"])
        assert np.array_equal(restored, pwmf.denoise(noisy, 10, 0.2, sigma_m=row["sigma_m"]))
        assert (row["psnr"], row["ssim"]) == (
            pwmf.psnr(clean, restored),
            pwmf.ssim(clean, restored),
        )
    assert [row["sigma_m"] for row in rows] == [22, 33, 22, 33, 11, 11]


def test_a_large_study_keeps_no_noisy_files_and_says_so():
    assert small().has_noisy_files
    assert "drawn inside the jobs" in plan_of(small(sigma="{from: 0, to: 500}")).notes[-1]
    assert not study_of("images: camera\np: 0.2\nseeds: 2000").has_noisy_files


def test_a_blind_multiple_of_one_is_the_blind_rule():
    methods = "[{name: pwmf, blind: yes}, {name: pwmf, blind: yes, sigma_m: {times_rule: 1}}]"
    _, runs = execute(study_of(f"images: camera\np: 0.05\ncrop: 64\nmethods: {methods}"))
    assert len(runs) == 2 and runs["psnr"].nunique() == runs["sigma_m"].nunique() == 1


def test_adding_to_a_study_computes_only_what_is_new_and_changes_no_number():
    _, before = execute(small())
    assert pending(small()) == []
    assert {run.case.image.name for run in pending(small(images="brick, camera"))} == {"brick"}
    assert {run.case.noise.sigma for run in pending(small(sigma="5, 10.0"))} == {5}
    assert {run.method_setting.denoiser.name for run in pending(small(methods="trif, pwmf"))} == {
        "trif"
    }
    assert {run.seed for run in pending(small(more="seeds: 3"))} == {2}

    _, anew = execute(small("brick, camera", "5, 10", "trif, pwmf", "seeds: 3\nname: other"))
    assert before.merge(anew, on=["image", "sigma", "seed", "method"]).eval(
        "psnr_x == psnr_y"
    ).tolist() == [True, True]


def test_batch_size_sets_the_jobs_and_changes_no_number():
    packed, split = (small(more=f"seeds: 6\n{more}") for more in ("", "name: b\nbatch_size: 4"))
    assert [job.name for job in jobs_of(packed)] == ["pwmf/sigma10_p0.2"]
    assert [
        (job.name[17:], sum(len(batch.of(split)) for batch in job.computed))
        for job in jobs_of(split)
    ] == [
        ("/part1", 4),
        ("/part2", 2),
        ("", 0),
    ]
    first, second = (execute(study)[1] for study in (packed, split))
    assert first["psnr"].tolist() == second["psnr"].tolist()


def test_the_rule_is_run_beside_a_sweep_but_is_not_one_of_its_rows():
    plan, runs = execute(small(methods="{name: pwmf, sigma_m: [5, 6]}", more="scores: psnr"))
    assert "2 runs, and 1 with default parameters" in plan.notes[0]
    assert pd.read_csv("results/study/measurements.csv")["sigma_m"].tolist() == [5, 6]
    assert pd.read_csv("results/study/baseline.csv")["sigma_m"].tolist() == [11]
    assert runs["ssim"].isna().all()


def test_a_blind_run_records_its_estimates():
    study = study_of(
        "images: camera\nsigma: 10\np: 0.3\ncrop: 128\nmethods: {name: pwmf, blind: yes}"
    )
    [row] = execute(study)[1].to_dict("records")
    assert row["p"] != row["p_estimate"] == pytest.approx(0.3, abs=0.05)


def test_a_changed_image_is_measured_again():
    imageio.imwrite("mine.png", np.full((16, 16), 50, np.uint8))
    execute(small("mine.png, camera"))
    imageio.imwrite("mine.png", np.full((16, 16), 60, np.uint8))
    assert {run.case.image.name for run in pending(small("mine.png, camera"))} == {"mine"}


def test_a_damaged_archive_is_never_taken_for_a_result():
    _, before = execute(small())
    [archive] = Path("results/study/work/runs").iterdir()
    archive.write_bytes(archive.read_bytes()[:-30])
    assert len(pending(small())) == 2
    assert "is damaged" in plan_of(small()).notes[0] and archive.exists()
    assert execute(small())[1]["psnr"].tolist() == before["psnr"].tolist()


def test_a_function_cannot_spoil_the_next_ones_image_or_a_column():
    module = own_module("def f(noisy, sigma, p, n, seed=5):\n    noisy += 9\n    return noisy\n")
    _, runs = execute(small(methods=f"{{name: '{module}:f', n: [1, 2]}}", more=""))
    assert runs["psnr"].nunique() == 1
    assert (runs["seed"].tolist(), runs["parameter_seed"].tolist()) == ([0, 0], [5, 5])


def test_a_forced_run_replaces_everything_checkpoints_included(monkeypatch):
    source = "import os\ndef f(noisy, sigma, p, by):\n"
    source += "    return noisy + 9 / (by + int(os.environ['LEVEL']))\n"
    study = small(methods=f"{{name: '{own_module(source)}:f', by: [0, 1]}}", more="")
    monkeypatch.setenv("LEVEL", "0")
    execute(study)
    monkeypatch.setenv("LEVEL", "1")
    mixed, forced = execute(study)[1], execute(study, anew=True)[1]
    assert mixed["psnr"].nunique() == 1 and forced["psnr"].nunique() == 2
    assert execute(study)[1]["psnr"].tolist() == forced["psnr"].tolist()


def test_a_misspelt_parameter_of_a_function_is_refused():
    module = own_module("def f(noisy, sigma, p, size=3): pass\n")
    with pytest.raises(InputError, match="did you mean 'size'"):
        small(methods=f"{{name: '{module}:f', sise: 3}}")


def test_a_function_without_the_noise_levels_is_told_what_it_must_take():
    module = own_module("def f(noisy, size): pass\n")
    with pytest.raises(InputError, match=r"\(noisy, sigma, p, .*too few arguments"):
        small(methods=f"{{name: '{module}:f', size: 3}}")


def test_cluster_requests_follow_the_image_and_the_batch():
    def request(crop, seeds):
        text = (
            f"images: camera\np: 0.2\nmethods: parigi\ncrop: {crop}\nseeds: {seeds}\nbatch_size: 99"
        )
        asked = measure_request(study := study_of(text), *jobs_of(study), costs.Speed())
        return asked["mem_mb"], asked["runtime"]

    assert request(512, 1)[0] > request(64, 1)[0]
    assert request(512, 99)[1] > request(512, 1)[1]


def test_results_of_a_later_format_are_left_alone():
    stored = folder_of(small())
    stored.path.mkdir(parents=True)
    (stored.path / "provenance.json").write_text(json.dumps({"format_version": 5}))
    with pytest.raises(InputError, match="format version 5"):
        stored.check_format()


def test_a_new_method_needs_no_search_size_and_no_cost(monkeypatch):
    plain = replace(get_method("mnf"), parameters={}, defaults=lambda *_: {}, combine=dict.__or__)
    monkeypatch.setattr("pwmf.filters.mnf.METHOD", plain)
    [guessed] = jobs_of(small(methods="mnf"))
    monkeypatch.setattr("pwmf.filters.mnf.METHOD", replace(plain, seconds_per_megapixel=500))
    [stated] = jobs_of(small(methods="mnf"))
    assert stated.seconds > 100 * guessed.seconds > 0
