"""What every script of the workflow does around its work."""

import gc
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError
from pwmf.study.results.folder import ResultsFolder


@contextmanager
def refusals() -> Iterator[None]:
    """End the process with the message, and no traceback, if the input is bad."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")


@contextmanager
def job(snakemake: Any) -> Iterator[ResultsFolder]:
    """Yield the job's results folder. A failure goes to the job's log."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(100_000)  # importing the libraries makes many objects, and no garbage
    log = Path(snakemake.log[0]).absolute()  # a user's function may change the working folder
    log.unlink(missing_ok=True)
    try:
        inside = reversed(Path(snakemake.log[0]).parents)
        yield ResultsFolder(next(at for at in inside if _is_folder(at, snakemake)).absolute())
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command goes on from here")
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        log.write_bytes(f"{cause}\n\n{traceback.format_exc()}".encode(errors="replace"))
        sys.exit(f"error: {cause}")
    gc.freeze()  # a last collection of the imported libraries takes longer than many jobs do


def _is_folder(path: Path, snakemake: Any) -> bool:
    return path.parts[-2:] == ("results", snakemake.wildcards.study)
