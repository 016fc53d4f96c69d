"""`pwmf score`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import DataRange, Hdus, Json, Mask, NoData
from pwmf.cli.terminal import remark, say, say_json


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
    in either file. For a stack, each score is the mean over its pages. One clean page serves for
    all the pages of RESTORED, such as the seeds in a study's noisy file.

    \b
    Examples:
      pwmf score clean.png restored.png
      pwmf score clean.png restored.tif --border 8 --json
      pwmf score lena.png results/paper/noisy/lena/sigma10_p0.2.tif
    """
    from pwmf.files.marks import Marks
    from pwmf.processing.intake import Intake
    from pwmf.processing.scoring import score_files

    intake = Intake(Marks.read(mask, nodata), hdus, data_range=data_range)
    record = score_files(clean, restored, intake, border)
    if as_json:
        say_json(record)
    else:
        ssim = "no SSIM (too small)" if record["ssim"] is None else f"SSIM {record['ssim']:.4f}"
        say(f"PSNR {record['psnr']:.2f} dB, {ssim}, peak {record['data_range']:.6g}")
        remark(restored, record["notes"])
