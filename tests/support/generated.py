"""The committed files that are generated from the code. `make generated` writes them again."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from pwmf.study.spec.config import Config
from pwmf.study.spec.study_keys import StudyFile
from support.reference_pages import reference_pages

ROOT = Path(__file__).parents[2]
RULE_GRAPH = ROOT / "docs" / "images" / "rule-graph.svg"


def schemas():
    return {
        ROOT / "workflow" / "schemas" / f"{name}.schema.json": json.dumps(
            {"$schema": "https://json-schema.org/draft/2020-12/schema"} | model.model_json_schema(),
            indent=2,
        )
        + "\n"
        for name, model in (("study", StudyFile), ("config", Config))
    }


def rule_graph():
    """Return Snakemake's graph of `paper` as sorted edges, without the rule that asks for all."""
    command = [sys.executable, "-m", "pwmf", "run", "paper", "--rulegraph"]
    with tempfile.TemporaryDirectory() as place:
        dot = subprocess.run(command, cwd=place, capture_output=True, text=True, check=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "([^"]+)"', dot))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    return sorted(edge for edge in edges if "all" not in edge)


def main():
    for path, text in (schemas() | reference_pages()).items():
        path.write_text(text, encoding="utf-8")
    style = (
        'rankdir=LR; bgcolor=white; edge [color="#777777"]; node [shape=box, '
        'style="rounded,filled", fontname=Helvetica, color="#0072b2", fillcolor="#e8f3fa"];'
    )
    edges = "".join(f"{a} -> {b};" for a, b in rule_graph())
    # tred drops each arrow that a longer path implies.
    reduced = subprocess.check_output(["tred"], input=f"digraph rules {{{style}{edges}}}".encode())
    RULE_GRAPH.write_bytes(subprocess.check_output(["dot", "-Tsvg"], input=reduced))


if __name__ == "__main__":
    main()
