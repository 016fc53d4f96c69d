"""Make the tutorials' pictures by running their commands: python benchmarks/tutorial_pictures.py"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from support.pages import run_examples  # noqa: E402

PICTURES = {"detector": "sheet.png", "compare": "results/contest/figures/psnr-gain.png"}


def main() -> None:
    for name, picture in PICTURES.items():
        with tempfile.TemporaryDirectory() as place, contextlib.chdir(place):
            run_examples(ROOT / "docs" / "tutorials" / f"{name}.md")
            shutil.copyfile(picture, ROOT / "docs" / "images" / f"tutorial-{name}.png")


if __name__ == "__main__":
    main()
