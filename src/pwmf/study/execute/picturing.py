"""One job of the rule `denoise`: the pictures that the report lacks, or one that was asked for."""

import sys
from functools import lru_cache, partial
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.filters.registry import get_method
from pwmf.study.execute.input_watcher import Doubt
from pwmf.study.execute.measuring import Runner
from pwmf.study.execute.one_run import differing_psnr
from pwmf.study.execute.own_code import repeat_until_certain
from pwmf.study.plan.pictures import find_run, outdated_pictures, picture_jobs
from pwmf.study.results.folder import ResultsFolder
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
    holders = (job for job in reversed(_stored_jobs(folder)) if run.key in job.keys)
    row_psnr = next((job.columns["psnr"][job.keys.index(run.key)] for job in holders), None)
    if not run.variant.denoiser.is_users:
        get_method(run.variant.denoiser.name)  # imported once, for all the children
    work = partial(_write, folder, run, path.absolute(), threads, row_psnr)
    repeat_until_certain(work, run.variant.denoiser.name)


@lru_cache(1)
def _stored_jobs(folder: ResultsFolder) -> list[StoredRuns]:
    return Store(folder, strict=False, present=folder.present_files).jobs


def _write(
    folder: ResultsFolder,
    run: Run,
    path: Path,
    threads: int,
    row_psnr: float | None,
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
    facts, clean = {}, runner.clean_image(run.case.image)
    psnr = None if row_psnr is None else differing_psnr(clean, image, run.case, row_psnr)
    if psnr is not None:
        facts = {"differs_from_its_row": f"{psnr:.3f} dB, where the row has {row_psnr:.3f} dB"}
        print(
            f"warning: the picture of {run} scores {facts['differs_from_its_row']}", file=sys.stderr
        )
    runner.save_picture(path, run, image, **facts)
    return None
