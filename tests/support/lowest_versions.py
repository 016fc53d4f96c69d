"""Print pwmf's dependencies at their lower bounds, and what the quick tests need beside them."""

import tomllib
from pathlib import Path

TOOLS = ["griffe", "jsonschema", "opencv-python-headless", "pytest", "pytest-xdist", "selenium"]

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    lowest = (
        dependency.partition(",")[0].replace(">=", "==") for dependency in project["dependencies"]
    )
    print(*lowest, *TOOLS, sep="\n")
