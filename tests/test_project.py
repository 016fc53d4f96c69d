"""The shape of the project. `make lint` checks that imports go one way."""

import re
import subprocess
import sys
import tomllib

import pytest
from ruamel.yaml import YAML

from support.generated import RULE_GRAPH, rule_graph
from support.pipeline import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_picture_of_the_rules_is_up_to_date():
    drawn = set(re.findall(r"<title>(\w+)&#45;&gt;(\w+)</title>", RULE_GRAPH.read_text()))
    edges = rule_graph()
    assert drawn <= set(edges), "run `make generated`"
    assert {name for edge in drawn for name in edge} == {name for edge in edges for name in edge}


@pytest.mark.parametrize(
    ("statement", "needless"),
    [
        ("import pwmf; pwmf.denoise", "pandas matplotlib snakemake skimage"),
        ("import pwmf.cli.main", "numpy"),
        ("import pwmf.processing.noising, pwmf.cli.describing", "numba"),
        ("import pwmf.pipeline.supervisor", "numba matplotlib scipy"),
        ("import pwmf.pipeline.workers, pwmf.pipeline.tasks", "numba pydantic ruamel.yaml imageio"),
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(statement, needless):
    probe = f"import sys; {statement}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not set(needless.split()) & set(loaded)


def test_environment_yml_lists_what_pyproject_toml_does():
    python, *packages, pip = YAML().load(ROOT / "environment.yml")["dependencies"]
    wanted = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["slurm"]
    conda_names = {"lazy-loader": "lazy_loader", "ruamel-yaml": "ruamel.yaml"}
    conda_names |= {"astropy": "astropy-base"}
    conda_names |= {"matplotlib": "matplotlib-base", "snakemake[reports]": "snakemake"}
    split = (re.match(r"([^>]+)(.*)", requirement).groups() for requirement in wanted)
    assert set(packages) == {conda_names.get(name, name) + bounds for name, bounds in split} | {
        "pip"
    }
    assert pip["pip"] == ["--editable ."]
    assert python.startswith(f"python{PROJECT['requires-python']}")


def test_the_citation_has_the_packages_version():
    assert YAML().load(ROOT / "CITATION.cff")["version"] == PROJECT["version"]
