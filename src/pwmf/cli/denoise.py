"""`pwmf denoise`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import (
    Bands,
    BlindDataRange,
    Defects,
    Force,
    Hdus,
    Json,
    KnownP,
    KnownSigma,
    Mask,
    MethodSettings,
    NoData,
    Sensitivity,
    parameters_of,
)
from pwmf.core.errors import InputError


class SeriesAxis(StrEnum):
    TIME = "time"
    DEPTH = "depth"


def denoise(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An image file, or a folder.")],
    target: Annotated[
        Path,
        typer.Argument(metavar="OUT", help="A file, whose suffix sets its format, or a folder."),
    ],
    sigma: KnownSigma = None,
    p: KnownP = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="The filter to use. `pwmf methods` lists them.")
    ] = "pwmf",
    settings: MethodSettings = None,
    neighbours: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="Also search N pages on each side, in a stack or a folder of single frames.",
        ),
    ] = 0,
    along: Annotated[
        SeriesAxis | None,
        typer.Option(help="Where the neighbours are, in a stack that has both of these axes."),
    ] = None,
    only_outliers: Annotated[
        bool,
        typer.Option(
            "--only-outliers",
            help="Replace the outliers, and leave every other value exactly as it is. Use this for "
            "photometry and for counting.",
        ),
    ] = False,
    sensitivity: Sensitivity = 1.0,
    mask: Mask = None,
    nodata: NoData = None,
    defects: Defects = None,
    hdus: Hdus = None,
    bands: Bands = False,
    data_range: BlindDataRange = None,
    compare: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Save a picture of the input, the result and what was removed."
        ),
    ] = None,
    impulse_map: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Save the probability that each pixel was an impulse. Only pwmf-plus has it.",
        ),
    ] = None,
    outlier_map: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Save an image that is 255 where a value was replaced, and else 0."
        ),
    ] = None,
    as_float: Annotated[
        bool,
        typer.Option(
            "--float", help="Write floats, to TIFF, FITS, NPY or PFM, and not rounded values."
        ),
    ] = False,
    recursive: Annotated[
        bool, typer.Option("--recursive", "-r", help="Include the folders inside IN.")
    ] = False,
    threads: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of threads. By default, all available cores are used."
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Denoise an image file, or every image in a folder.

    The noise is estimated, unless you give --sigma and --p. Pixels that are not data come back as
    they were, and known bad pixels are filled in. The formats are TIFF, FITS, PNG, JPEG, JPEG 2000,
    WebP, GIF, BMP, PBM/PGM/PPM/PFM and .npy.

    If IN is a folder, then OUT, --compare and the maps name folders too. A bad file does not
    stop the others, but the command then ends with status 1.

    \b
    Examples:
      pwmf denoise scan.tif clean.tif
      pwmf denoise noisy.png clean.png --sigma 10 --p 0.2 --compare sheet.png
      pwmf denoise noisy.png clean.png --set search_size=11 --json
      pwmf denoise frame.fits clean.fits --defects bad_pixels.fits --sensitivity 2
      pwmf denoise counts.tif clean.tif --float --outlier-map replaced.tif
      pwmf denoise stars.fits clean.fits --only-outliers
      pwmf denoise movie.tif clean.tif --neighbours 2 --along time
      pwmf denoise photos/ clean/ --method pwmf-plus
    """
    from pwmf.api.options import Options
    from pwmf.cli.batch import denoise_folder, denoise_single
    from pwmf.files.marks import Marks
    from pwmf.processing.reading import ReadOptions
    from pwmf.processing.restoring import FilePaths

    marks = Marks.read(mask, nodata, defects)
    reading = ReadOptions(marks, hdus, bands, data_range, along.value if along else None)
    options = Options.of(
        sigma,
        p,
        parameters_of(settings),
        method=method,
        data_range=data_range,
        threads=threads,
        sensitivity=sensitivity,
        neighbours=neighbours,
        only_outliers=only_outliers,
    )
    if along and not neighbours:
        raise InputError("--along says where the neighbours are, so it needs --neighbours")
    paths = FilePaths(source, target, compare, impulse_map, outlier_map)
    flags = {"as_float": as_float, "force": force, "as_json": as_json}
    if not source.is_dir():
        denoise_single(paths, options, reading, **flags)
    elif not denoise_folder(paths, options, reading, recursive=recursive, **flags):
        raise typer.Exit(1)
