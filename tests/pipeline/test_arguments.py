import shlex
from pathlib import Path

import pytest

from pwmf.core.errors import InputError
from pwmf.pipeline.supervisor import snakemake_arguments

STUDY = """'study= "a.yaml" '"""


@pytest.mark.parametrize(
    ("given", "options", "targets"),
    [
        ("a.yaml -n", f"-n --config {STUDY}", ""),
        ("a.yaml --config seeds=1 -n", f"--config {STUDY} seeds=1 -n", ""),
        ("a.yaml --config=seeds=1 tables", f"--config {STUDY} seeds=1", "all_tables"),
        ("-c 2 a.yaml", f"-c 2 --config {STUDY}", ""),
        ("-c 2 demo", """-c 2 --config 'study= "demo" '""", ""),
        ("a.yaml --cores 1 tables", f"--cores 1 --config {STUDY}", "all_tables"),
        ("tables -n a.yaml -c1 page", f"-n -c1 --config {STUDY}", "all_tables all_page"),
        ("tables", "", "all_tables"),
        ("--quiet all results/a/x.tif", "--quiet all", "results/a/x.tif"),
        ("--resources gpu=1 ./results/a/x.tif", "--resources gpu=1", "./results/a/x.tif"),
        ("-nR measure collect a.yaml", f"-nR measure collect --config {STUDY}", ""),
        ("--forcerun measure -- tables", "--forcerun measure", "all_tables"),
        ("-d images --report results/r.zip", "-d images --report results/r.zip", ""),
        ("--configfile a.yaml b.yaml", "--configfile a.yaml b.yaml", ""),
        ("results/a/failures.csv results/a/tables/", "", "results/a/measurements.csv all_tables"),
    ],
)
def test_the_study_and_the_targets_may_stand_anywhere(given, options, targets):
    words, names = snakemake_arguments(shlex.split(given))
    assert (words[4:], names) == (shlex.split(options), targets.split())


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("a.yaml --seeds 3", "the key `seeds` in your study file, or .* `--config seeds=VALUE`"),
        ("--crop=8 a.yaml", "the key `crop` in your study file$"),
        ("a.yaml --dryrn", "did you mean --dryrun"),
    ],
)
def test_an_unknown_option_gets_advice(given, advice):
    with pytest.raises(InputError, match=advice):
        snakemake_arguments(given.split())


@pytest.mark.parametrize("option", [["--executor", "slurm"], ["--profile=slurm"]])
def test_one_option_brings_the_slurm_profile(option, monkeypatch):
    monkeypatch.setattr("pwmf.pipeline.supervisor.find_spec", lambda name: name)
    words, _ = snakemake_arguments(["demo", *option])
    assert "executor: slurm" in Path(words[words.index("--profile") + 1], "config.yaml").read_text()
