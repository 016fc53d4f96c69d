"""`pwmf explain`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import Force, KnownP, KnownSigma, MethodSettings, parameters_of
from pwmf.cli.terminal import remark, say
from pwmf.core.errors import InputError


def explain(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A noisy image file.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="The picture to write, as .png, .pdf or .svg.")
    ],
    place: Annotated[
        str,
        typer.Option("--at", metavar="ROW,COLUMN", help="The pixel, counted from 0 in the array."),
    ],
    sigma: KnownSigma = None,
    p: KnownP = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="The filter: pwmf, nlm, nlmixf or mnf.")
    ] = "pwmf",
    settings: MethodSettings = None,
    force: Force = False,
) -> None:
    """Draw why a filter gives one pixel its value.

    The picture has the pixel's patch, its search window, each of the paper's three weights, and
    their product. Of a stack, the first page is explained.

    \b
    Examples:
      pwmf explain noisy.png why.png --at 120,200 --sigma 10 --p 0.2
      pwmf explain noisy.png why.png --at 120,200 --set sigma_i=inf
    """
    if not (numbers := re.fullmatch(r"\s*(-?\d{1,18})\s*,\s*(-?\d{1,18})\s*", place)):
        raise InputError(f"--at takes ROW,COLUMN, as in 120,200, not {place!r}")
    from pwmf.filters.registry import get_method
    from pwmf.processing.explaining import explain_file

    at, parameters = (int(numbers[1]), int(numbers[2])), parameters_of(settings)
    given = get_method(method).check_parameters(parameters) | {"sigma": sigma, "p": p}
    summary, *notes = explain_file(source, target, at, method, force=force, **given)
    say(summary)
    remark(source, notes)
