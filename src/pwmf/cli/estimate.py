"""`pwmf estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import (
    Bands,
    BlindDataRange,
    Defects,
    Hdus,
    Json,
    KnownP,
    KnownSigma,
    Mask,
    NoData,
    Sensitivity,
)
from pwmf.cli.terminal import progress_bar, remark, say, say_json


def estimate(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An image file.")],
    sigma: KnownSigma = None,
    p: KnownP = None,
    sensitivity: Sensitivity = 1.0,
    mask: Mask = None,
    nodata: NoData = None,
    defects: Defects = None,
    hdus: Hdus = None,
    bands: Bands = False,
    data_range: BlindDataRange = None,
    as_json: Json = False,
) -> None:
    """Estimate the noise in an image.

    Prints sigma, the Gaussian noise in the file's units, and p, the share of impulses. Where the
    noise grows with the level, it also prints the gain, the read noise and the bias.

    \b
    Examples:
      pwmf estimate scan.tif
      pwmf estimate stack.tif --json
    """
    from pwmf.cli.describing import describe
    from pwmf.files.marks import Marks
    from pwmf.processing.estimating import estimate_file
    from pwmf.processing.intake import Intake

    intake = Intake(Marks.read(mask, nodata, defects), hdus, bands, data_range)
    with progress_bar("estimating") as advance:
        record = estimate_file(source, intake, advance, sigma=sigma, p=p, sensitivity=sensitivity)
    if as_json:
        say_json(record)
    else:
        say(f"{source}: {describe(record)}")
        remark(source, record["notes"])
