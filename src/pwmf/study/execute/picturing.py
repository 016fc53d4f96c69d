"""Do a run again, for its restored image."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError
from pwmf.study.execute.input_watcher import Doubt
from pwmf.study.execute.measuring import Runner, load_kernels
from pwmf.study.execute.one_run import differing_psnr
from pwmf.study.execute.own_code import repeat_until_certain
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Run


def write_restored(
    folder: ResultsFolder, store: Store, run: Run, path: Path, threads: int, **facts: Any
) -> None:
    """Do a run again and write its image. Say so, in the file too, if its row has another score."""
    holders = (job for job in reversed(store.jobs) if run.key in job.keys)
    row_psnr = next((job.columns["psnr"][job.keys.index(run.key)] for job in holders), None)
    load_kernels(folder, run)
    work = partial(_write, folder, run, path.absolute(), threads, row_psnr, facts)
    repeat_until_certain(work, run.variant.denoiser.name)


def _write(
    folder: ResultsFolder,
    run: Run,
    path: Path,
    threads: int,
    row_psnr: float | None,
    facts: dict[str, Any],
    logs: Path,
    earlier: Doubt,
) -> Doubt | None:
    runner = Runner(folder, [run], logs, earlier)
    runner.load_images(run)
    try:
        image = runner.do(run, threads)[0].image
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{type(error).__name__}: {error}") from None
    if doubt := runner.doubt:
        return doubt
    clean = runner.clean_image(run.case.image)
    psnr = None if row_psnr is None else differing_psnr(clean, image, run.case, row_psnr)
    if psnr is not None:
        facts |= {"differs_from_its_row": f"{psnr:.3f} dB, where the row has {row_psnr:.3f} dB"}
        print(
            f"warning: the picture of {run} scores {facts['differs_from_its_row']}", file=sys.stderr
        )
    runner.save_picture(path, run, image, **facts)
    return None
