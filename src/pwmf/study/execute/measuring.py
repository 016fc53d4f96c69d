"""The work of the rules `measure` and `denoise`: a batch of runs, and one run."""

import itertools
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.study.execute.calling import denoise, timed, warm_up
from pwmf.study.execute.machine import processor
from pwmf.study.execute.noisy_images import noisy_image
from pwmf.study.execute.one_run import score, score_noisy
from pwmf.study.plan.batches import Plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import read_clean, write_pages
from pwmf.study.results.store import PARAMETER, Journal
from pwmf.study.spec.model import Run


def write_restored(folder: ResultsFolder, run: Run, path: Path, threads: int) -> None:
    """Write the restored image of one run."""
    image = denoise(run, noisy_image(folder, run.case, run.seed), threads).image
    write_pages(path, [(run.seed, image)], run.key, image.size)


def measure_batch(folder: ResultsFolder, name: str, threads: int) -> None:
    """Write the batch's archive. A run that fails does not stop the others."""
    study, journal, failures = folder.study, Journal(folder.runs / f"{name}.jsonl"), []
    runs = list(Plan.load(folder).batches[name].runs(study))
    journal.add(causes=runs[0].variant.denoiser.causes)
    for (case, seed), on_draw in itertools.groupby(runs, lambda run: run[:2]):
        clean, noisy = read_clean(folder, case.image), noisy_image(folder, case, seed)
        shared = {"processor": processor()} | score_noisy(noisy, case, study.scores)
        for run in on_draw:
            try:
                if run is runs[0]:
                    warm_up(run, noisy)
                result, seconds = timed(run, noisy, threads)
            except (Exception, SystemExit) as error:
                failures.append(f"the run of {run} failed: {type(error).__name__}: {error}.")
                continue
            row = shared | score(clean, result.image, case, study.scores) | {"seconds": seconds}
            if run.variant.denoiser.blind:
                row |= {"sigma_estimate": result.sigma, "p_estimate": result.p}
            row |= {PARAMETER + key: value for key, value in result.parameters.items()}
            journal.add(run=run.key, row=row)
    if failures:
        raise InputError(f"{failures[0]} Failed runs: {len(failures)}. Finished runs are kept.")
    journal.pack()
