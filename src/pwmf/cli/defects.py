"""`pwmf defects`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import Bands, Force, Hdus, Json, Mask, NoData, Sensitivity
from pwmf.cli.terminal import say, say_json


def defects(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="A stack, or a folder of single frames.")
    ],
    target: Annotated[
        Path, typer.Argument(metavar="MAP", help="An image that will be 255 at the bad pixels.")
    ],
    sensitivity: Sensitivity = 1.0,
    mask: Mask = None,
    nodata: NoData = None,
    hdus: Hdus = None,
    bands: Bands = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the pixels that are bad throughout a series.

    These are hot, dead and stuck pixels, but neither cosmic rays nor stars. The series needs at
    least three pages. Give the map to `pwmf denoise --defects`, for any frame of the same detector.

    \b
    Examples:
      pwmf defects darks.tif bad_pixels.tif
      pwmf defects frames/ bad_pixels.png --sensitivity 2
    """
    from pwmf.files.marks import Marks
    from pwmf.processing.defects import map_defects
    from pwmf.processing.intake import Intake

    intake = Intake(Marks.read(mask, nodata), hdus, bands)
    record = map_defects(source, target, intake, sensitivity, force=force)
    if as_json:
        say_json(record)
    else:
        found = f"{record['defects']:,} of {record['values']:,} values"
        say(f"{source} -> {target}: {found} are bad throughout {record['pages']} pages")
