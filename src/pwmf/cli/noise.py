"""`pwmf noise`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pwmf.cli.levels import describe, page_record, summary
from pwmf.cli.options import DataRange, Force, Json
from pwmf.cli.outputs import Outputs, file_target
from pwmf.cli.terminal import remark, say, say_json
from pwmf.core.errors import InputError

if TYPE_CHECKING:
    import numpy as np

# Keeps the pages of one seed apart from those of the next.
_PAGE_SEED_STEP = 2**64


def noise(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A clean image file.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="Its suffix sets its format.")],
    sigma: Annotated[
        float | None, typer.Option(metavar="S", help="Gaussian noise, in the file's units.")
    ] = None,
    p: Annotated[
        float | None, typer.Option("--p", metavar="P", help="Share of impulses, 0 to 1.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="One seed gives one noise.")] = 0,
    salt_and_pepper: Annotated[
        bool, typer.Option("--salt-and-pepper", help="Make impulses black or white, not uniform.")
    ] = False,
    whole_pixels: Annotated[
        bool, typer.Option("--whole-pixels", help="Let an impulse hit all channels of a pixel.")
    ] = False,
    as_float: Annotated[
        bool, typer.Option("--float", help="Write unclipped floats, to .tif, .npy or .pfm.")
    ] = False,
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
    from pwmf.core.noise import add_noise
    from pwmf.files.conversion import as_floats
    from pwmf.files.layers import merged, split
    from pwmf.files.reading import read_picture
    from pwmf.files.span import page_spans
    from pwmf.files.writing import FLOAT_SUFFIXES, write_picture

    clean = read_picture(source)
    if sigma is None and p is None:
        raise InputError("give --sigma, --p or both")
    target = file_target(source, target)
    if as_float and target.suffix.lower() not in FLOAT_SUFFIXES:
        raise InputError(f"{target}: --float needs one of {' '.join(FLOAT_SUFFIXES)}")
    Outputs([source], force=force).claim(target)
    spans = page_spans(clean.pages, data_range)
    if as_float:
        clean = replace(clean, pages=tuple(map(as_floats, clean.pages, spans)))
    pages = []

    def noisy_layers() -> Iterator["np.ndarray"]:
        for number, layer in enumerate(split(clean, spans)):
            pages.append(page_record(sigma or 0, p or 0, layer.span))
            yield add_noise(
                layer.values,
                sigma or 0,
                p or 0,
                seed=seed + number * _PAGE_SEED_STEP,
                data_range=layer.span.width,
                clip=layer.whole_numbers,
                impulses="salt-and-pepper" if salt_and_pepper else "uniform",
                channel_axis=layer.channel_axis,
                whole_pixels=whole_pixels,
            )

    notes = [*clean.notes, *write_picture(target, merged(clean, spans, noisy_layers()), spans)]
    record = {"input": str(source), "output": str(target), "seed": seed, **summary(pages)}
    if as_json:
        say_json(record | {"notes": notes})
    else:
        say(f"{source} -> {target}: {describe(record)}, seed {seed}")
        remark(source, notes)
