from pathlib import Path

import pytest

from pwmf.pipeline.launching import snakemake_arguments


@pytest.mark.parametrize(
    ("arguments", "ending"),
    [
        (["demo", "-n"], ["-n", "--config", 'study="demo"']),
        (["demo", "--config", "seeds=1", "-n"], ["--config", 'study="demo"', "seeds=1", "-n"]),
        (["-c", "2", "a.yaml"], ["-c", "2", "--config", 'study="a.yaml"']),
        (["-c", "2", "demo"], ["-c", "2", "--config", 'study="demo"']),
        (["a.yaml", "results/a/x.tif"], ["results/a/x.tif", "--config", 'study="a.yaml"']),
        (["results/demo/report.html"], ["results/demo/report.html"]),
        (["a.yaml", "collect"], ["all_collect", "--config", 'study="a.yaml"']),
        (
            ["demo", "--config", "seeds=1", "results/demo/summary.md", "tables"],
            ["results/demo/summary.md", "all_tables", "--config", 'study="demo"', "seeds=1"],
        ),
        (["--configfile", "a.yaml"], ["--configfile", "a.yaml"]),
    ],
)
def test_the_study_is_passed_on_among_snakemakes_options(arguments, ending):
    assert snakemake_arguments(arguments)[-len(ending) :] == ending


@pytest.mark.parametrize("option", [["--executor", "slurm"], ["--profile=slurm"]])
def test_one_option_brings_the_slurm_profile(option):
    words = snakemake_arguments(["demo", *option])
    assert "executor: slurm" in Path(words[words.index("--profile") + 1], "config.yaml").read_text()
