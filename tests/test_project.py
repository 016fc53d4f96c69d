"""The shape of the project: imports go one way, and the lists of dependencies agree."""

import ast
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

import yaml

from support.pipeline import ROOT

PACKAGE = ROOT / "src" / "pwmf"
LAYERS = {"cli": 4, "__main__": 4, "report": 3, "study": 2, "images": 1}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def import_graph():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    del paths["pwmf"]  # it loads its names lazily
    graph = {}
    for module, path in paths.items():
        nodes = [n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom)]
        named = {
            name for n in nodes for a in n.names for name in (n.module, f"{n.module}.{a.name}")
        }
        graph[module] = named & paths.keys() - {module}
    return graph


def test_imports_go_one_way():
    graph = import_graph()
    TopologicalSorter(graph).prepare()
    for module, imported in graph.items():
        for other in imported:
            layers = [LAYERS.get(name.split(".")[1], 0) for name in (module, other)]
            assert layers[0] >= layers[1], f"{module} imports {other}"


def test_the_library_loads_nothing_heavy_that_it_does_not_need():
    probe = "import sys, pwmf; pwmf.denoise; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"pandas", "matplotlib", "snakemake", "skimage"} & set(loaded)


def test_environment_yml_lists_what_pyproject_toml_does():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip["pip"] == PROJECT["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']}")


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]
