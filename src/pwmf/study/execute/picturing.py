"""One job of the rule `denoise`: the pictures that the report lacks, or one that was asked for."""

import multiprocessing
import sys
from pathlib import Path

from pwmf.core.errors import disk_error
from pwmf.study.execute.measuring import write_restored
from pwmf.study.plan.pictures import find_run, outdated_pictures, picture_jobs
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.model import Series


def make_pictures(folder: ResultsFolder, job: str, output: Path, threads: int) -> None:
    """Do a job of `picture_jobs` and leave `output` empty, or write one run's picture to it."""
    if job not in (jobs := picture_jobs(folder.study)):
        write_restored(folder, find_run(folder.study, job)[1], output, threads)
        return
    for series in (series for series in jobs[job] if outdated_pictures(folder, series)):
        # In a process of its own, one user's modules cannot meet another's.
        child = multiprocessing.get_context("fork").Process(
            target=_write_shown, args=(folder, series, threads)
        )
        child.start()
        child.join()
    output.touch()


def _write_shown(folder: ResultsFolder, series: Series, threads: int) -> None:
    for path, key in outdated_pictures(folder, series).items():
        run = find_run(folder.study, key)[1]
        try:
            write_restored(folder, run, path, threads)
        except KeyboardInterrupt:
            return
        except (Exception, SystemExit) as error:
            if disk_error(error):
                return
            print(f"note: the report has no picture of {run}: {error}", file=sys.stderr)
