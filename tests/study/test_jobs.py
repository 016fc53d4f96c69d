"""The jobs of `measure`: each run is in one, and their files are the rows of measurements.csv."""

import random
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from pwmf.core.errors import InputError
from pwmf.study.plan.jobs import MAX_JOBS, MeasureJobs
from pwmf.study.results.names import RunName, score_folders
from pwmf.study.spec.run_hash import RunHash
from support.pipeline import execute, folder_of, jobs_of, measure, plan_of, study_of

pytestmark = pytest.mark.usefixtures("folder")

SMALL = "images: [camera, brick]\ncrop: 16\nscores: psnr\n"


def names(study):
    return [job.name for job in jobs_of(study)]


def rows(path):
    return pd.read_csv(Path("results/study", path), dtype=str)


def test_there_is_one_for_each_method_and_level_whatever_is_stored():
    study = study_of(f"{SMALL}sigma: [10, 20]\np: 0.2\nmethods: [trif, {{name: pwmf, blind: yes}}]")
    expected = [
        f"{label}/sigma{sigma}_p0.2" for label in ("trif", "pwmf_blind") for sigma in (10, 20)
    ]
    assert names(study) == expected and plan_of(study).due == set(expected)
    execute(study)
    assert names(study) == expected and not plan_of(study).due


def test_rounds_and_long_jobs_are_parts():
    text = "images: brick\ntune_on: camera\ncrop: 16\np: 0.2\ntrials: 15\nbatch_size: 8\n"
    study = study_of(text + "methods: {name: pwmf, sigma_m: {between: [2.0, 60.0]}}")
    level = "pwmf/sigma0_p0.2"
    first = (f"{level}/round1_part1", f"{level}/round1_part2")
    assert [(job.name, job.after) for job in jobs_of(study)] == [
        *((name, ()) for name in first),
        (f"{level}/round2", first),
        (level, (*first, f"{level}/round2")),
    ]
    assert len(names(study_of("images: camera\np: 0.2\nseeds: 200\nmethods: parigi"))) > 5


@pytest.mark.parametrize("seed", range(12))
def test_each_run_is_computed_by_one_job_and_listed_by_one_of_the_last(seed):
    chance = random.Random(seed)
    entries = ["trif", "parigi", "{name: pwmf, sigma_m: [4, 5, 6]}", "{name: mnf, seeds: 1}"]
    entries += ["{name: nlmixf, sigma_m: {between: [2.0, 9.0]}}"]
    study = study_of(
        f"images: [camera, brick]\nsigma: {{from: 1, to: {chance.choice([1, 3, 300])}}}\np: 0.2\n"
        f"seeds: {chance.choice([1, 7])}\ntrials: 25\n"
        f"methods: [{', '.join(chance.sample(entries, 3))}]\n"
        + chance.choice(["", "batch_size: 50\n"])
        + chance.choice(["", "tune_on: grass"])
    )
    jobs = MeasureJobs(study)

    def places(batches):
        for batch in batches:
            per_case = len(study.run_groups[batch.group_number]) // len(
                study.run_groups[batch.group_number].cases
            )
            for number in batch.of(study).numbers:
                yield batch.group_number, batch.cases[number // per_case], number % per_case

    computed = Counter(places(batch for job in jobs for batch in job.computed))
    listed = Counter(places(batch for name in jobs.last() for batch in jobs.named(name).listed))
    assert computed == listed and computed.total() == len(computed) == sum(
        map(len, study.run_groups)
    )


def test_a_jobs_file_has_its_rows_of_the_measurements():
    methods = "[pwmf, {name: pwmf, label: swept, sigma_m: [8, 9, 10]}]"
    execute(study_of(f"{SMALL}sigma: [10, 20]\np: 0.2\nbatch_size: 5\nmethods: {methods}"))
    whole = rows("measurements.csv")
    for (label, sigma), expected in whole.groupby(["label", "sigma"]):
        own = rows(f"scores/{label}/sigma{sigma[:2]}_p0.2.csv")
        pd.testing.assert_frame_equal(own, expected.reset_index(drop=True))


def test_a_file_is_due_when_it_no_longer_has_the_studys_rows():
    def study(seeds):
        return study_of(f"{SMALL}p: 0.2\nseeds: {seeds}\nmethods: [trif, {{name: mnf, seeds: 1}}]")

    execute(study(2))
    assert (plan_of(study(1)).due, plan_of(study(1)).run_count) == ({"trif/sigma0_p0.2"}, 0)
    Path("results/study/scores/mnf/sigma0_p0.2.csv").write_text("edited")
    assert plan_of(study(2)).due == {"mnf/sigma0_p0.2"}


@pytest.mark.slow
def test_very_many_short_levels_share_jobs_and_each_can_still_be_asked_for():
    study = study_of("images: camera\ncrop: 16\nscores: psnr\nsigma: {from: 1, to: 101, step: 0.1}")
    assert names(study) == ["pwmf/levels1-1001"]
    execute(study)
    job = MeasureJobs(study).named("pwmf/sigma7_p0")
    assert (job.after, job.computed) == (("pwmf/levels1-1001",), ())
    measure(folder_of(study), job)
    assert rows("scores/pwmf/sigma7_p0.csv")["sigma"].tolist() == ["7.0"]
    with pytest.raises(InputError, match="pwmf: unknown noise level"):
        MeasureJobs(study).named("pwmf/sigma7.0_p0")


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid",
    ["p: [0.1, 0.2, 0.3]\nseeds: 100000", "sigma: {from: 0.01, to: 50, step: 0.01}\nseeds: 60"],
)
def test_two_million_slow_runs_stay_within_the_limit_of_jobs(grid):
    methods = "[{name: parigi, patch_size: [3, 5, 7, 9, 11]}, {name: xiao, seeds: 1}]"
    assert 1000 < len(jobs_of(study_of(f"images: camera\n{grid}\nmethods: {methods}"))) <= MAX_JOBS


def test_a_plain_label_is_its_own_folder_and_any_other_gets_a_plain_one():
    labels = ["own:f", "own_f", "v1.2+a-b", "own, f", "é (x=1)", "..", "?"]
    expected = ["own_f_2", "own_f", "v1.2+a-b", "own_f_3", "é_x_1", "method", "method_2"]
    assert list(score_folders(labels).values()) == expected


def test_keys_and_names_come_back_from_their_text():
    [run_group] = study_of(f"{SMALL}p: 0.2\nmethods: {{name: pwmf, sigma_m: [1, 2]}}").run_groups
    for run, text in zip(run_group.runs(), run_group.run_hashes(), strict=True):
        key, name = RunHash.parse(f"{text}@read"), RunName.of(run_group, run)
        assert (key.case, key.seed, key.method_setting) == (
            run.case.hash,
            run.seed,
            run.method_setting.hash,
        )
        assert (key.planned, str(key)) == (run.hash, f"{text}@read")
        assert RunName.of_target(name.target("study")) == name
        assert (name.method, name.image, name.level) == ("pwmf", run.case.image.name, "sigma0_p0.2")
