"""The commands on images other than `denoise`, and the list of methods."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pwmf.cli.options import (
    Bands,
    BlindDataRange,
    DataRange,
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
from pwmf.cli.terminal import progress_bar, remark, say, say_json
from pwmf.core.errors import InputError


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
    noise grows with the brightness, it also prints the gain, the read noise and the bias.

    \b
    Examples:
      pwmf estimate scan.tif
      pwmf estimate stack.tif --json
    """
    from pwmf.cli.describing import describe
    from pwmf.files.marks import Marks
    from pwmf.processing.estimating import estimate_file
    from pwmf.processing.reading import ReadOptions

    reading = ReadOptions(Marks.read(mask, nodata, defects), hdus, bands, data_range)
    with progress_bar("estimating") as advance:
        record = estimate_file(source, reading, advance, sigma=sigma, p=p, sensitivity=sensitivity)
    if as_json:
        say_json(record)
    else:
        say(f"{source}: {describe(record)}")
        remark(source, record["notes"])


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
    from pwmf.processing.reading import ReadOptions

    reading = ReadOptions(Marks.read(mask, nodata), hdus, bands)
    record = map_defects(source, target, reading, sensitivity, force=force)
    if as_json:
        say_json(record)
    else:
        found = f"{record['defects']:,} of {record['values']:,} values"
        say(f"{source} -> {target}: {found} are bad throughout {record['pages']} pages")


def explain(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A noisy image file.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="The picture to write, as .png, .pdf or .svg.")
    ],
    place: Annotated[
        str,
        typer.Option("--at", metavar="ROW,COLUMN", help="The pixel, counted from 0 in the array."),
    ],
    sigma: KnownSigma = None,
    p: KnownP = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="The filter: pwmf, nlm, nlmixf or mnf.")
    ] = "pwmf",
    settings: MethodSettings = None,
    force: Force = False,
) -> None:
    """Draw why a filter gives one pixel its value.

    The picture has the pixel's patch, its search window, each of the paper's three weights, and
    their product. Of a stack, the first page is explained.

    \b
    Examples:
      pwmf explain noisy.png why.png --at 120,200 --sigma 10 --p 0.2
      pwmf explain noisy.png why.png --at 120,200 --set sigma_i=inf
    """
    if not (numbers := re.fullmatch(r"\s*(-?\d{1,18})\s*,\s*(-?\d{1,18})\s*", place)):
        raise InputError(f"--at takes ROW,COLUMN, as in 120,200, not {place!r}")
    from pwmf.filters.registry import get_method
    from pwmf.processing.explaining import explain_file

    at, parameters = (int(numbers[1]), int(numbers[2])), parameters_of(settings)
    given = get_method(method).check_parameters(parameters) | {"sigma": sigma, "p": p}
    summary, *notes = explain_file(source, target, at, method, force=force, **given)
    say(summary)
    remark(source, notes)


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
    from pwmf.processing.noising import NoiseToAdd, noise_file
    from pwmf.processing.reading import ReadOptions

    if sigma is None and p is None:
        raise InputError("give --sigma, --p or both")
    reading = ReadOptions(Marks.read(mask, nodata), hdus, bands, data_range)
    noise = NoiseToAdd(sigma or 0, p or 0, seed, salt_and_pepper, whole_pixels, as_float)
    with progress_bar("adding noise") as advance:
        record = noise_file(source, target, noise, reading, advance, force=force)
    if as_json:
        say_json(record)
    else:
        say(f"{source} -> {record['output']}: {describe(record)}, seed {seed}")
        remark(source, record["notes"])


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
    from pwmf.processing.reading import ReadOptions
    from pwmf.processing.scoring import score_files

    reading = ReadOptions(Marks.read(mask, nodata), hdus, data_range=data_range)
    record = score_files(clean, restored, reading, border)
    if as_json:
        say_json(record)
    else:
        ssim = "no SSIM (too small)" if record["ssim"] is None else f"SSIM {record['ssim']:.4f}"
        say(f"PSNR {record['psnr']:.2f} dB, {ssim}, peak {record['data_range']:.6g}")
        remark(restored, record["notes"])


def methods(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[METHOD]", help="The method to describe. By default, all are listed."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the methods and their parameters.

    \b
    Examples:
      pwmf methods
      pwmf methods trif --json
    """
    from pwmf.filters.registry import METHOD_NAMES, get_method

    chosen = [get_method(method_name) for method_name in (METHOD_NAMES if name is None else [name])]
    if as_json:
        say_json(
            [
                {
                    "name": method.name,
                    "label": method.label,
                    "summary": method.summary,
                    "noise": method.noise,
                    "parameters": {
                        key: parameter.description for key, parameter in method.parameters.items()
                    },
                }
                for method in chosen
            ]
        )
        return
    for method in chosen:
        if method is not chosen[0]:
            say("")
        say(f"{method.name} ({method.label}, for {method.noise} noise): {method.summary}")
        width = max(map(len, method.parameters), default=0)
        for key, parameter in method.parameters.items():
            say(f"  {key:<{width}}  {parameter.description}")
