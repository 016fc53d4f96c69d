"""Run an outside program on one noisy image, which goes to it and comes back as a file."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import IO, Any

import imageio.v3 as imageio
import numpy as np
import tifffile

from pwmf.core.errors import InputError
from pwmf.core.liveness import kill_with_descendants
from pwmf.core.scale import PEAK
from pwmf.files.reading import check_finite, read_image_file
from pwmf.study.execute.result_scale import check_not_black
from pwmf.study.spec.denoisers import ProgramDenoiser
from pwmf.study.spec.programs import filled

_LAST_LINES = 10
_LAST_BYTES = 1500


def call_program(
    denoiser: ProgramDenoiser,
    threads: int,
    overheads: list[float],
    noisy: np.ndarray,
    sigma: float,
    p: float,
    /,
    **settings: Any,
) -> np.ndarray:
    """Return the program's result on 0-255. Any failure comes with its last lines of output.

    The seconds spent on writing and reading the images are added to `overheads`.
    """
    start = time.perf_counter()
    program = denoiser.program
    with tempfile.TemporaryDirectory(prefix="pwmf-") as place, tempfile.TemporaryFile() as output:
        source, target = (Path(place, f"{n}.{denoiser.format}") for n in ("noisy", "restored"))
        _write(source, noisy)
        values = {"noisy": str(source), "restored": str(target), "sigma": sigma, "p": p}
        values |= {"threads": threads, **settings}
        arguments = [
            str(program.executable),
            *(filled(word, values) for word in program.command[1:]),
        ]
        try:
            overheads.append(time.perf_counter() - start)
            _run(arguments, program.folder, output, denoiser.timeout)
            start = time.perf_counter()
            if not target.is_file():
                raise InputError("the program wrote no file at {restored}")
            result = read_result(target, noisy)
        except InputError as error:
            cause = str(error).replace(str(target), "its result")
            raise InputError(cause + _last_lines(output)) from None
    overheads.append(time.perf_counter() - start)
    return result


def read_result(path: Path, noisy: np.ndarray) -> np.ndarray:
    """Read a result. Floats are on 0-255, and so is .npy; other whole numbers span their depth."""
    pages = tuple(read_image_file(path).pages)
    page = pages[0]
    check_finite(path, page)
    pixels = page.pixels.astype(np.float64)
    if path.suffix != ".npy" and page.samples.dtype.kind == "u" and page.maximum:
        pixels = pixels * PEAK / page.maximum
        pixels = PEAK - pixels if page.white_is_zero else pixels
    if noisy.ndim == 2 and (pixels == pixels[..., :1]).all():  # grey may be stored as colour
        pixels = pixels[..., 0]
    if len(pages) > 1 or pixels.shape != noisy.shape:
        shape = (len(pages),) * (len(pages) > 1) + pixels.shape
        raise InputError(f"its result has shape {shape}, not {noisy.shape}")
    check_not_black(pixels, noisy, "Floats are read as 0-255, and 16-bit files as 0-65535")
    return pixels


def _write(path: Path, noisy: np.ndarray) -> None:
    if path.suffix == ".png":
        imageio.imwrite(path, noisy.astype(np.uint8))
    elif path.suffix == ".npy":
        np.save(path, noisy.astype(np.float32))
    else:
        colour = "rgb" if noisy.ndim == 3 else "minisblack"
        tifffile.imwrite(path, noisy.astype(np.float32), photometric=colour, metadata=None)


def _run(arguments: list[str], folder: str, output: IO[bytes], timeout: float | None) -> None:
    try:
        process = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    except OSError as error:
        raise InputError(f"the program could not be started: {error.strerror}") from None
    try:
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        raise InputError(f"the program ran past its timeout of {timeout:g} s") from None
    finally:
        if process.poll() is None:
            kill_with_descendants(process.pid)
            process.wait()
    if status:
        ending = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        raise InputError(f"the program {ending}") from subprocess.CalledProcessError(
            status, arguments
        )


def _last_lines(output: IO[bytes]) -> str:
    output.seek(max(0, output.seek(0, 2) - _LAST_BYTES))
    lines = output.read().decode(errors="replace").strip().splitlines()[-_LAST_LINES:]
    shown = ("".join(letter for letter in line if letter.isprintable()) for line in lines)
    return ". Its last lines:\n" + "\n".join(shown) if lines else ""
