"""`pwmf noise`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import Bands, DataRange, Force, Hdus, Json, Mask, NoData
from pwmf.cli.terminal import progress_bar, remark, say, say_json
from pwmf.core.errors import InputError


def noise(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A clean image file.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="The noisy file. Its suffix sets its format.")
    ],
    sigma: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="The standard deviation of the Gaussian noise, in the file's units."
        ),
    ] = None,
    p: Annotated[
        float | None,
        typer.Option(
            "--p", metavar="P", help="The share of the pixels to replace by impulses, from 0 to 1."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same noise.")] = 0,
    salt_and_pepper: Annotated[
        bool,
        typer.Option(
            "--salt-and-pepper", help="Make each impulse black or white, and not a random grey."
        ),
    ] = False,
    whole_pixels: Annotated[
        bool, typer.Option("--whole-pixels", help="Let an impulse hit all channels of a pixel.")
    ] = False,
    as_float: Annotated[
        bool, typer.Option("--float", help="Write unclipped floats, to TIFF, FITS, NPY or PFM.")
    ] = False,
    mask: Mask = None,
    nodata: NoData = None,
    hdus: Hdus = None,
    bands: Bands = False,
    data_range: DataRange = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Add Gaussian noise and then impulses to an image.

    Integer images are rounded and clipped to their range. The paper's are not: see --float.

    \b
    Examples:
      pwmf noise clean.png noisy.png --sigma 10 --p 0.2 --seed 1
      pwmf noise clean.png noisy.tif --sigma 20 --p 0.3 --float
    """
    from pwmf.cli.describing import describe
    from pwmf.files.marks import Marks
    from pwmf.processing.intake import Intake
    from pwmf.processing.noising import Dose, noise_file

    if sigma is None and p is None:
        raise InputError("give --sigma, --p or both")
    intake = Intake(Marks.read(mask, nodata), hdus, bands, data_range)
    dose = Dose(sigma or 0, p or 0, seed, salt_and_pepper, whole_pixels, as_float)
    with progress_bar("adding noise") as advance:
        record = noise_file(source, target, dose, intake, advance, force=force)
    if as_json:
        say_json(record)
    else:
        say(f"{source} -> {record['output']}: {describe(record)}, seed {seed}")
        remark(source, record["notes"])
