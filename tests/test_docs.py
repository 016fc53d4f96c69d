"""The manual's examples run, and its links lead somewhere.

Each page's python and sh blocks run in order in one folder. A block whose first line is a comment
with a file name is saved as that file instead.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.pipeline import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    for language, code in blocks(page):
        if named := re.match(r"# (\S+\.(py|yaml))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
            continue
        command = {"python": [sys.executable, "-c"], "sh": ["bash", "-ec"]}[language]
        result = subprocess.run(
            [*command, code], env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert result.returncode == 0, code + result.stdout + result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
