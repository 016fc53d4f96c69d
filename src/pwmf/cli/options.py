"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from pwmf.core.errors import InputError


def _check_data_range(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"--data-range must be a finite number above 0, not {value:g}")
    return value


def _data_range_option(remark: str = "") -> Any:
    return typer.Option(
        metavar="R",
        callback=_check_data_range,
        help="The distance from black to white, in the file's units. By default it is found from "
        f"the file.{remark}",
    )


DataRange = Annotated[float | None, _data_range_option()]
BlindDataRange = Annotated[
    float | None, _data_range_option(" Estimates of the noise do not use it.")
]
ResultsPath = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="A study's results, such as results/sweep.")
]
StudyName = Annotated[
    str,
    typer.Argument(
        metavar="STUDY",
        help="A study file, a config.yaml that holds a study, or paper, paper-full or demo. Its "
        "results are in ./results/, or in results/ beside the file.",
    ),
]
Force = Annotated[bool, typer.Option("--force", "-f", help="Replace outputs that exist.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
KnownSigma = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="The standard deviation of the Gaussian noise, in the file's units. By default it is "
        "estimated.",
    ),
]
KnownP = Annotated[
    float | None,
    typer.Option(
        "--p",
        metavar="P",
        help="The share of the pixels that are impulses, from 0 to 1. By default it is estimated.",
    ),
]
Mask = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="An image whose nonzero pixels mark values that are not data, and must be left alone.",
    ),
]
NoData = Annotated[
    float | None,
    typer.Option("--nodata", metavar="V", help="A value that marks a pixel as not data."),
]
Defects = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="An image whose nonzero pixels mark values that are known to be bad."
    ),
]
Hdus = Annotated[
    list[str] | None,
    typer.Option(
        "--hdu",
        metavar="NAME",
        help="Choose an image in a FITS file, by name or number. You can repeat this. By default "
        "the science images are used.",
    ),
]
Bands = Annotated[
    bool,
    typer.Option("--bands", help="Treat each channel, alpha included, as a grey image of its own."),
]
Sensitivity = Annotated[
    float,
    typer.Option(
        metavar="X",
        help="How readily a value is taken for an outlier. Above 1 more are, and below 1 fewer.",
    ),
]
MethodSettings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set one of the method's parameters. You can repeat this.",
    ),
]


def parameters_of(settings: list[str] | None) -> dict[str, Any]:
    return dict(map(_setting, settings or ()))


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, not {text!r}")
    name = name.replace("-", "_")
    for number in (int, float):
        try:
            return name, number(value)
        except ValueError:
            continue
    return name, {"true": True, "false": False}.get(value.lower(), value)
