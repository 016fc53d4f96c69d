"""`pwmf estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.levels import describe, page_record, summary
from pwmf.cli.options import DataRange, Json, KnownP, KnownSigma
from pwmf.cli.terminal import remark, say, say_json


def estimate(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An image file.")],
    sigma: KnownSigma = None,
    p: KnownP = None,
    data_range: DataRange = None,
    as_json: Json = False,
) -> None:
    """Estimate the noise in an image.

    Prints sigma, the Gaussian noise in the file's units, and p, the share of impulses.

    \b
    Examples:
      pwmf estimate scan.tif
      pwmf estimate stack.tif --json
    """
    from pwmf.api.estimation import estimate_noise
    from pwmf.files.layers import split
    from pwmf.files.reading import read_picture
    from pwmf.files.span import page_spans

    picture = read_picture(source)
    pages = []
    for layer in split(picture, page_spans(picture.pages, data_range)):
        levels = estimate_noise(
            layer.values,
            sigma=sigma,
            p=p,
            data_range=layer.span.width,
            channel_axis=layer.channel_axis,
        )
        pages.append(page_record(levels.sigma, levels.p, layer.span))
    record = {"input": str(source), **summary(pages), "notes": picture.notes}
    if as_json:
        say_json(record)
    else:
        say(f"{source}: {describe(record)}")
        remark(source, picture.notes)
