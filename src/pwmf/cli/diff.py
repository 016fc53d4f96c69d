"""`pwmf diff`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.terminal import say
from pwmf.core.errors import counted


def diff(
    first: Annotated[Path, typer.Argument(metavar="FOLDER", help="A study's results.")],
    second: Annotated[Path, typer.Argument(metavar="OTHER", help="The results to compare with.")],
) -> None:
    """Say which methods, versions and scores differ between two results folders.

    Runs are paired by their label, setting, image, noise level and seed. A change in a score comes
    with its 95% interval. The status is 1 if the folders differ. Times are not compared, and a
    difference in software alone is only noted. No code of the studies is run.

    \b
    Example:
      pwmf diff results/before results/after
    """
    from pwmf.review.comparing import compare_folders
    from pwmf.review.rows import TOLERANCE

    found = compare_folders(first, second)
    for heading, lines in (found.differences | {"Software": found.software}).items():
        for line in [f"{heading}:", *(f"  {it}" for it in lines)] if lines else ():
            say(line)
    verdict = "differ" if found.differences else "agree"
    say(f"The folders {verdict}. They share {counted(found.shared, 'run')}.")
    say(f"The tolerance is {TOLERANCE}.")
    raise typer.Exit(1 if found.differences else 0)
