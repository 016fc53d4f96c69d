"""`pwmf score`."""

from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import DataRange, Json
from pwmf.cli.terminal import remark, say, say_json


def score(
    clean: Annotated[Path, typer.Argument(metavar="CLEAN", help="The reference image.")],
    restored: Annotated[Path, typer.Argument(metavar="RESTORED", help="The image to score.")],
    border: Annotated[int, typer.Option(metavar="N", help="Pixels left out on each side.")] = 0,
    data_range: DataRange = None,
    as_json: Json = False,
) -> None:
    """Measure PSNR and SSIM against a clean image.

    The files may differ in format and depth. Alpha is ignored. A stack gets its pages' means.

    \b
    Examples:
      pwmf score clean.png restored.png
      pwmf score clean.png restored.tif --border 8 --json
    """
    from statistics import fmean

    from pwmf.api.ssim import ssim
    from pwmf.core.scores import SSIM_WINDOW, psnr
    from pwmf.files.pairing import comparable_pages

    pages, notes = [], []
    for first, second, peak, note in comparable_pages(clean, restored, data_range):
        page = {"psnr": psnr(first, second, data_range=peak, border=border), "data_range": peak}
        if min(first.shape[:2]) - 2 * border >= SSIM_WINDOW:
            page["ssim"] = ssim(first, second, data_range=peak, border=border)
        pages.append(page)
        if note and note not in notes:
            notes.append(note)
    mean_psnr = fmean(page["psnr"] for page in pages)
    mean_ssim = fmean(page["ssim"] for page in pages) if all("ssim" in p for p in pages) else None
    peak = pages[0]["data_range"]
    if as_json:
        means = {"psnr": mean_psnr, "ssim": mean_ssim, "data_range": peak}
        say_json(means | {"pages": pages, "notes": notes})
    else:
        similarity = "no SSIM (too small)" if mean_ssim is None else f"SSIM {mean_ssim:.4f}"
        say(f"PSNR {mean_psnr:.2f} dB, {similarity}, peak {peak:.6g}")
        remark(restored, notes)
