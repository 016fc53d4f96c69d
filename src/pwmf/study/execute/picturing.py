"""One job of the rule `denoise`: the pictures that the report lacks, or one that was asked for."""

import sys
import tempfile
from functools import lru_cache, partial
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.filters.registry import get_method
from pwmf.study.execute.children import in_child
from pwmf.study.execute.input_watcher import Doubt
from pwmf.study.execute.measuring import WatchedDenoiser
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.one_run import differing_psnr
from pwmf.study.execute.supervising import IDLE_RESTARTS
from pwmf.study.plan.pictures import find_run, outdated_pictures, picture_jobs
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import read_clean
from pwmf.study.results.store import Store, StoredRuns
from pwmf.study.spec.model import Run


def make_pictures(folder: ResultsFolder, job: str, output: Path, threads: int) -> None:
    """Do a job of `picture_jobs` and leave `output` empty, or write one run's picture to it."""
    if job not in (jobs := picture_jobs(folder.study)):
        write_restored(folder, find_run(folder.study, job)[1], output, threads)
        return
    for series in jobs[job]:
        for path, key in outdated_pictures(folder, series).items():
            run = find_run(folder.study, key)[1]
            try:
                write_restored(folder, run, path, threads)
            except InputError as error:
                print(f"note: the report has no picture of {run}: {error}", file=sys.stderr)
    output.touch()


def write_restored(folder: ResultsFolder, run: Run, path: Path, threads: int) -> None:
    """Do a run again and write its image. Say so, in the file too, if its row has another score."""
    doubt: Doubt | None = Doubt()
    holders = (job for job in reversed(_stored_jobs(folder)) if run.key in job.keys)
    row_psnr = next((job.columns["psnr"][job.keys.index(run.key)] for job in holders), None)
    if not run.variant.denoiser.is_users:
        get_method(run.variant.denoiser.name)  # imported once, for all the children
    for _ in range(IDLE_RESTARTS):
        with tempfile.NamedTemporaryFile(prefix="pwmf-observed-") as log:
            work = partial(_write, folder, run, path.absolute(), threads, row_psnr, Path(log.name))
            if not (doubt := in_child(partial(work, doubt))):
                return
    raise InputError(f"the files of {run.variant.denoiser.name} keep changing while it runs")


@lru_cache(1)
def _stored_jobs(folder: ResultsFolder) -> list[StoredRuns]:
    return Store(folder, strict=False, present=folder.present_files).jobs


def _write(
    folder: ResultsFolder,
    run: Run,
    path: Path,
    threads: int,
    row_psnr: float | None,
    log: Path,
    earlier: Doubt,
) -> Doubt | None:
    denoiser = WatchedDenoiser(folder, run.variant.denoiser, log, earlier)
    clean, noisy = read_clean(folder, run.case.image), noisy_image(folder, run.case, run.seed)
    try:
        image = denoiser.denoise(run, noisy, threads).image
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{type(error).__name__}: {error}") from None
    if doubt := denoiser.doubt:
        return doubt
    facts = {}
    psnr = None if row_psnr is None else differing_psnr(clean, image, run.case, row_psnr)
    if psnr is not None:
        facts = {"differs_from_its_row": f"{psnr:.3f} dB, where the row has {row_psnr:.3f} dB"}
        print(
            f"warning: the picture of {run} scores {facts['differs_from_its_row']}", file=sys.stderr
        )
    denoiser.save_picture(path, run, image, **facts)
    return None
