"""`pwmf estimate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.levels import describe, empty_record, measured_record, page_notes, summary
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
from pwmf.core.errors import at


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
    from pwmf.api.estimation import estimate_noise
    from pwmf.cli.inputs import Intake
    from pwmf.files.marks import Marks

    intake = Intake(Marks.read(mask, nodata, defects), hdus, bands, data_range)
    picture = intake.read(source)
    estimate_levels = partial(estimate_noise, sigma=sigma, p=p, sensitivity=sensitivity)
    share, pages = intake.layer_share(picture), []
    with progress_bar("estimating") as advance:
        for layer in (layer for page in picture.pages for layer in intake.layers(page)):
            if layer.is_empty:
                pages.append(empty_record())
            else:
                with at(source):
                    levels = estimate_levels(layer.values, **intake.arguments(layer))
                pages.append(measured_record(levels))
            advance(share)
    notes = [*intake.notes(picture), *page_notes(pages)]
    record = {"input": str(source), **summary(pages), "notes": notes}
    if as_json:
        say_json(record)
    else:
        say(f"{source}: {describe(record)}")
        remark(source, notes)
