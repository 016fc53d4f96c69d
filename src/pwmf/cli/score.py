"""`pwmf score`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import DataRange, Hdus, Json, Mask, NoData
from pwmf.cli.terminal import remark, say, say_json
from pwmf.core.errors import InputError


def score(
    clean: Annotated[Path, typer.Argument(metavar="CLEAN", help="The reference image.")],
    restored: Annotated[Path, typer.Argument(metavar="RESTORED", help="The image to score.")],
    border: Annotated[
        int, typer.Option(metavar="N", help="The number of pixels to leave out on each side.")
    ] = 0,
    mask: Mask = None,
    nodata: NoData = None,
    hdus: Hdus = None,
    data_range: DataRange = None,
    as_json: Json = False,
) -> None:
    """Score an image against the clean one, by PSNR and SSIM.

    The files may differ in format and depth. Alpha is ignored, and so is a pixel that is not data
    in either file. For a stack, each score is the mean over its pages.

    \b
    Examples:
      pwmf score clean.png restored.png
      pwmf score clean.png restored.tif --border 8 --json
    """
    from pwmf.cli.inputs import Intake
    from pwmf.cli.scoring import mean_of, scores_of
    from pwmf.files.marks import Marks
    from pwmf.files.pairing import comparable_pages
    from pwmf.files.reading import read_picture

    firsts = Intake(Marks.read(mask, nodata), hdus).read(clean)
    seconds = read_picture(restored, hdus or ())
    pages, notes, left_out = [], [], 0
    for pair in comparable_pages(clean, firsts, restored, seconds, data_range):
        pages.append(scores_of(pair, border))
        left_out += int(pair.missing.sum())
        if pair.note and pair.note not in notes:
            notes.append(pair.note)
    mean_psnr, mean_ssim = mean_of("psnr", pages), mean_of("ssim", pages)
    if mean_psnr is None:
        raise InputError(f"no pixel is data in both {clean} and {restored}")
    if left_out:
        notes.append(f"{left_out:,} values that are not data in one file or both were left out")
    peak = pages[0]["data_range"]
    if as_json:
        means = {"psnr": mean_psnr, "ssim": mean_ssim, "data_range": peak}
        say_json(means | {"pages": pages, "notes": notes})
    else:
        similarity = "no SSIM (too small)" if mean_ssim is None else f"SSIM {mean_ssim:.4f}"
        say(f"PSNR {mean_psnr:.2f} dB, {similarity}, peak {peak:.6g}")
        remark(restored, notes)
