"""Run the examples of a page of the manual, in order, in the working folder.

python -m support.pages PAGE [NEED ...]

Blocks of python and sh are run. A block whose first line is a comment with a file's name is saved
as that file. A comment before a block changes its meaning:

<!-- printed -->          its lines must be among those that the last command printed
<!-- needs: slurm -->     it runs only where that need is met; `local` is met unless `slurm` is
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n+)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?")
PROGRAMS = {"python": [sys.executable, "-c"], "sh": ["bash", "-ec"]}


def blocks(page):
    """Return (comment, language, text) of each block."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run_examples(page, met=(), *, only_needy=False):
    printed, met = "", [*met, *([] if "slurm" in met else ["local"])]
    for comment, language, text in blocks(page):
        need = comment.removeprefix("needs: ") if comment.startswith("needs: ") else None
        if named := re.match(r"[#%] (\S+\.(py|yaml|tex)|Snakefile)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif (need and need not in met) or (only_needy and not need):
            continue
        elif comment == "printed":
            for line in text.splitlines():
                assert any(alike(line, shown) for shown in printed.splitlines()), (
                    f"{line}\n{printed}"
                )
        elif language in PROGRAMS:
            printed = output_of([*PROGRAMS[language], text])


def output_of(command):
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    result = subprocess.run(
        command, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert result.returncode == 0, command[-1] + result.stdout + result.stderr
    return result.stdout + result.stderr


def alike(first, second):
    """Whether two lines agree, but for what another processor may do to the last digits."""
    numbers = [list(map(float, NUMBER.findall(line))) for line in (first, second)]
    return NUMBER.split(first) == NUMBER.split(second) and np.allclose(*numbers, rtol=0.02)


if __name__ == "__main__":
    run_examples(Path(sys.argv[1]), sys.argv[2:], only_needy=len(sys.argv) > 2)
