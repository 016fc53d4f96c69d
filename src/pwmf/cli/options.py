"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from pwmf.core.errors import InputError


def _check_data_range(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"--data-range must be a finite number above 0, not {value:g}")
    return value


DataRange = Annotated[
    float | None,
    typer.Option(
        metavar="R",
        callback=_check_data_range,
        help="White minus black, in the file's units. By default, from its depth and values.",
    ),
]
ResultsPath = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="A study's results, such as results/sweep.")
]
Force = Annotated[bool, typer.Option("--force", "-f", help="Replace outputs that exist.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
KnownSigma = Annotated[
    float | None,
    typer.Option(metavar="S", help="Gaussian noise, in the file's units. By default, estimated."),
]
KnownP = Annotated[
    float | None,
    typer.Option("--p", metavar="P", help="Share of impulses, 0 to 1. By default, estimated."),
]
Mask = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An image that is not zero where a pixel is not data."),
]
NoData = Annotated[
    float | None,
    typer.Option("--nodata", metavar="V", help="A value that marks a pixel as not data."),
]
Defects = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An image that is not zero where a pixel is known as bad."),
]
Hdus = Annotated[
    list[str] | None,
    typer.Option(
        "--hdu",
        metavar="NAME",
        help="An image of a FITS file, by name or number. Repeatable. By default, science images.",
    ),
]
Bands = Annotated[
    bool, typer.Option("--bands", help="Take every channel, alpha too, as a grey image.")
]
Sensitivity = Annotated[
    float, typer.Option(metavar="X", help="Above 1, more values count as outliers; below 1, fewer.")
]
