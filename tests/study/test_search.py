"""Settings that are chosen on other images, and settings that are searched."""

import shutil
from itertools import count
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pytest
from skimage import data

from pwmf.core.errors import InputError
from pwmf.filters.parameters import Multiple
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.study.plan.choosing import propose
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.measurements import describe_failed_trials, describe_failures
from support.pipeline import execute, plan_of, prepare, study_of

pytestmark = pytest.mark.usefixtures("mine")

# The best shift is 3 on dark images, such as the middle of camera, and -4 on bright ones.
MINE = """
import os

def shift(noisy, sigma, p, by=0.0, limit=99):
    assert by < limit and not os.path.exists("outage"), "too far"
    return noisy + by - (3 if noisy.mean() < 50 else -4)

def bare(noisy, sigma, p, by):
    return noisy + by
"""
COMMON = "crop: 16\nsigma: 0.1\nscores: mae\n"
SEARCH = "methods: {name: 'mine:shift', by: {between: [-20.0, 20.0]}}\n"
TUNED = f"images: [brick, grass]\ntune_on: camera\n{COMMON}"


@pytest.fixture
def mine(folder):
    Path("mine.py").write_text(MINE)


def trials(runs):
    return runs.dropna(subset="trial").sort_values("trial")["by"].tolist()


def report():
    return SweepReport(ResultsFolder(Path("results/study")))


@pytest.mark.parametrize("objective", ["psnr", "mae"])
def test_only_the_winner_runs_on_the_images_beside_the_defaults(objective):
    methods = "methods: [trif, {name: 'mine:shift', by: [-4, 3, 9], limit: 50}]"
    runs = execute(study_of(f"{TUNED}objective: {objective}\n{methods}"))[1]
    assert set(runs.query("label == 'trif'")["split"]) == {"test"}
    own = runs.query("label != 'trif'")
    assert sorted(zip(own["split"], own["image"], own["by"], own["variant"] < 0, strict=True)) == [
        *(("test", image, by, by == 0) for image in ("brick", "grass") for by in (0, 3)),
        *(("tune", "camera", by, by == 0) for by in (-4, 0, 3, 9)),
    ]
    assert set(own["limit"]) == {50}
    [best] = report().findings().leading[1].data.query("method != 'trif'").to_dict("records")
    scores = [best[name] for name in ("by", "mae", "held_out_mae", "rule_mae")]
    assert best["gain"] < 0, "whatever the direction of the score"
    assert scores == pytest.approx([3, 0.08, 7, 4], abs=0.05)
    assert not plan_of(report().folder.described).due


def test_each_noise_level_has_its_own_winner():
    text = "images: brick\ntune_on: camera\ncrop: 32\nsigma: [2, 40]\n"
    runs = execute(study_of(text + "methods: {name: nlm, sigma_r: [2, 60]}"))[1]
    tested = runs.query("split == 'test' and variant >= 0")
    assert tested[["sigma", "sigma_r"]].to_numpy().tolist() == [[2, 2], [40, 60]]


def test_a_function_without_defaults_has_no_baseline():
    plan, runs = execute(study_of(TUNED + "methods: {name: 'mine:bare', by: [0, 1]}"))
    assert (
        "mine:bare is not compared with its defaults, as no default of by is known." in plan.notes
    )
    assert len(runs) == 4 and (runs["variant"] >= 0).all()


def test_an_image_in_both_sets_is_refused_however_it_is_named():
    imageio.imwrite("a.png", data.camera()[:32, :32])
    shutil.copy("a.png", "copy.png")
    imageio.imwrite("other.tif", data.camera()[:32, :32])
    for images, tuning in [("camera", "camera"), ("a.png", "copy.png"), ("set12", "set12-02")]:
        with pytest.raises(InputError, match=r"tune_on: the image .* is in `images` too"):
            study_of(f"images: {images}\ntune_on: {tuning}\np: 0.1")
    with pytest.raises(InputError, match="other is in `images` too, as a,"):
        prepare(study_of(f"images: a.png\ntune_on: other.tif\np: 0.1\n{SEARCH}"))


def test_two_folders_may_number_their_images_alike():
    for number, name in enumerate(("test", "train")):
        Path(name).mkdir()
        np.save(f"{name}/1.npy", data.camera()[:16, number : number + 16])
    study = study_of(f"images: test/*\ntune_on: train/*\np: 0.1\n{SEARCH}")
    assert sorted(image.name for image in study.images) == ["1", "1 (tuning)"]


def test_a_search_finds_the_best_and_a_larger_budget_goes_on_from_it():
    plan, runs = execute(study_of(f"{TUNED}{SEARCH}trials: 15"))
    budget = (
        "Search for mine:shift: a budget of 15 trials, in rounds of 10. Still to do: 15 trials."
    )
    assert budget in plan.notes and len(set(first := trials(runs))) == 15
    assert not plan_of(study_of(f"{TUNED}{SEARCH}trials: 15")).due

    plan, runs = execute(study_of(f"{TUNED}{SEARCH}trials: 40"))
    assert any("Still to do: 25 trials" in note for note in plan.notes)
    assert trials(runs)[:15] == first and len(set(trials(runs))) == 40
    assert runs.query("split == 'test' and variant >= 0")["by"].tolist() == pytest.approx(
        [3, 3], abs=0.5
    )
    assert np.median(np.abs(np.array(trials(runs)[20:]) - 3)) < 7, "chance would give 10"
    charts = report().charts()
    best_so_far = charts["search-1-mine-shift"].draw().axes[0].lines[1].get_ydata()
    assert best_so_far.tolist() == runs.dropna(subset="trial")["psnr"].cummax().tolist()
    assert sorted(charts["trials-1-mine-shift"].draw().axes[0].lines[0].get_xdata()) == sorted(
        trials(runs)
    )

    at_once = execute(study_of(f"name: other\nbatch_size: 7\n{TUNED}{SEARCH}trials: 40"))[1]
    assert trials(at_once) == trials(runs)


def test_stored_trials_do_not_need_the_sampler_again(monkeypatch):
    study = study_of(f"images: camera\n{COMMON}{SEARCH}trials: 20")
    execute(study)
    monkeypatch.delattr("pwmf.study.plan.choosing.propose")
    assert not plan_of(study).due


def test_a_failed_trial_is_a_result_but_a_failed_round_is_tried_again():
    study = study_of(TUNED + SEARCH.replace("}}", "}, limit: 5}") + "trials: 30")
    Path("outage").touch()
    assert execute(study)[1].empty and describe_failures(report().folder)
    assert report().findings().answer == []
    Path("outage").unlink()

    runs = execute(study)[1]
    failed = pd.read_csv("results/study/failures.csv")
    assert len(failed) + len(trials(runs)) == 30 and max(trials(runs)) < 5
    assert not describe_failures(report().folder) and not report().warnings()
    assert "too far" in describe_failed_trials(report().folder)[0]
    assert not plan_of(study).due


@pytest.mark.parametrize(
    "death",
    [
        "os.kill(os.getpid(), 9)",
        "raise MemoryError",
        "subprocess.run('kill -9 $$', shell=True, check=True)",
    ],
)
@pytest.mark.parametrize("deaths", [1, 2])
def test_a_killed_trial_is_tried_once_more(death, deaths):
    Path("dying.py").write_text(
        "import os, subprocess\ndef f(noisy, sigma, p, by):\n"
        "    print(by, file=open('tried', 'a'), flush=True)\n"
        f"    if 2 < len(open('tried').readlines()) <= 2 + {deaths}: {death}\n    return noisy + by"
    )
    text = "images: camera\ncrop: 16\np: 0.2\nscores: psnr\ntrials: 5\n"
    runs = execute(study_of(text + "methods: {name: dying:f, by: {between: [0.0, 9.0]}}"))[1]
    tried = Path("tried").read_text().split()
    assert len(tried) == 6 and tried[2] == tried[3] and len(runs) == 6 - deaths


def test_forcing_a_search_computes_all_of_it_again(monkeypatch):
    study = study_of(f"{TUNED}{SEARCH}trials: 12")
    first = execute(study)[1]
    # Two real times can be the same to the nanosecond, so new runs get a clock of their own.
    monkeypatch.setattr("time.perf_counter", count(step=100.0).__next__)
    second = execute(study, anew=True)[1]
    assert trials(second) == trials(first)
    assert first["seconds"].max() < 100 <= second["seconds"].min()


def test_each_kind_of_value_is_searched_within_its_range_and_never_twice():
    entry = """{name: pwmf, patch_size: {between: [3, 9], log: true}, road_m: {between: [2, 4]},
      sigma_s: [inf, 2], sigma_m: {times_rule: {between: [1, 2]}},
      sigma_i: {between: [50.0001, 50.0002]}}"""
    parameters = study_of(f"images: camera\np: 0.2\nmethods: {entry}").run_groups[0].parameters
    tried = []
    for seed in range(3):
        tried += propose(parameters, tried, list(range(len(tried))), seed)
    values = {name: {settings[name] for settings in tried} for name in parameters}
    assert (values["patch_size"], values["road_m"]) == ({3, 5, 7, 9}, {2, 3, 4})
    assert values["sigma_s"] == {2, np.inf} and len(values["sigma_i"]) > 20
    assert Multiple(1) <= min(values["sigma_m"]) < max(values["sigma_m"]) <= Multiple(2)
    assert 50.0001 <= min(values["sigma_i"]) < max(values["sigma_i"]) <= 50.0002

    whole = f"images: camera\n{COMMON}" + SEARCH.replace("-20.0, 20.0", "-6, 6")
    assert sorted(trials(execute(study_of(whole))[1])) == list(range(-6, 7))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("sigma_m: {between: [9, 3]}}", "the first end must be below the second"),
        ("sigma_m: {between: 3}}", "must be the two ends"),
        ("sigma_m: {between: [3, inf]}}", "an end must be a finite number"),
        ("sigma_m: {between: [0, 3]}}", "sigma_m: it must be a number above 0"),
        ("sigma_m: {betwen: [1, 3]}}", "did you mean 'between'"),
        ("sigma_m: {between: [1, 3], lg: true}}", "did you mean 'log'"),
        ("sigma_m: [5, {between: [1, 3]}]}", "stands alone"),
        ("patch_size: {between: [3.0, 9.0]}}", "without a decimal point"),
        ("patch_size: {between: [4, 9]}}", "must be an odd whole number"),
        ("road_m: {between: [50, 60]}}", "road_m"),
        ("sigma_m: 9}\ntrials: 0", "trials: it must be a whole number from 1 to 1000"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        study_of(f"images: camera\np: 0.2\nmethods: {{name: pwmf, {keys}")
