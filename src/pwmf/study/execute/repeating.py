"""Doing a stored run again, for its restored image or to check its scores."""

import math
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, counted
from pwmf.study.execute.input_watcher import RetryReason
from pwmf.study.execute.measuring import Runner, load_kernels
from pwmf.study.execute.one_run import SAME_PSNR_DB, differing_psnr
from pwmf.study.execute.own_code import blamed_on, in_watched_child, repeat_until_certain
from pwmf.study.plan.checks import CheckedRun, samples_of
from pwmf.study.plan.choosing import settled_for
from pwmf.study.plan.jobs import Batch, MeasureJobs
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.names import RunName
from pwmf.study.results.provenance import processor
from pwmf.study.results.store import Store, jobs_with_runs_of, set_aside
from pwmf.study.results.unchecked import CheckOutcome, UncheckedRuns
from pwmf.study.spec.model import Run

# Do a run again, for its restored image.


def write_restored(
    folder: ResultsFolder, store: Store, run: Run, path: Path, threads: int, **facts: Any
) -> None:
    """Do a run again and write its image. Say so, in the file too, if its row has another score."""
    holders = (job for job in reversed(store.jobs) if run.hash in job.hashes)
    row_psnr = next((job.columns["psnr"][job.hashes.index(run.hash)] for job in holders), None)
    load_kernels(folder, run)
    work = partial(_write, folder, run, path.absolute(), threads, row_psnr, facts)
    repeat_until_certain(work, run.method_setting.denoiser.name)


def _write(
    folder: ResultsFolder,
    run: Run,
    path: Path,
    threads: int,
    row_psnr: float | None,
    facts: dict[str, Any],
    logs: Path,
    earlier: RetryReason,
) -> RetryReason | None:
    runner = Runner(folder, [run], logs, earlier)
    runner.load_images(run)
    try:
        image = runner.do(run, threads)[0].image
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{type(error).__name__}: {error}") from None
    if retry_reason := runner.retry_reason:
        return retry_reason
    clean = runner.clean_image(run.case.image)
    psnr = None if row_psnr is None else differing_psnr(clean, image, run.case, row_psnr)
    if psnr is not None:
        facts |= {"differs_from_its_row": f"{psnr:.3f} dB, where the row has {row_psnr:.3f} dB"}
        print(
            f"warning: the picture of {run} scores {facts['differs_from_its_row']}", file=sys.stderr
        )
    runner.save_picture(path, run, image, **facts)
    return None


# One job of the rule `recheck`: repeat a stored run, and set the runs aside if it differs.


Scores = dict[str, float]

_SAME_SHARE = 1e-6
"""On one processor, the order of a sum in single precision moves a score by less than this."""
_SAME_SHARE_ELSEWHERE = SAME_PSNR_DB / 30
"""The tolerance of a PSNR of 30 dB."""


def repeat_stored_run(folder: ResultsFolder, labels: list[str], threads: int) -> CheckOutcome:
    """Check the stored runs of some labels, which are all that one method has."""
    started, numbered = time.time(), enumerate(folder.described.run_groups)
    batches = [
        Batch(n, tuple(range(len(run_group.cases))))
        for n, run_group in numbered
        if run_group.label in labels
    ]
    only = jobs_with_runs_of(folder, (batch.of(folder.described) for batch in batches))
    store = Store(folder, strict=True, only=only, present=folder.present_files)
    folder = settled_for(folder, store, batches, had_their_turn=False)
    run_groups = (folder.study.run_groups[batch.group_number] for batch in batches)
    samples = samples_of(run_groups, store, UncheckedRuns.read(folder))
    verdicts = [_judge(folder, sample, threads) for sample in samples]
    stale = [sample for sample, (is_stale, _) in zip(samples, verdicts, strict=True) if is_stale]
    if stale:
        _discard(folder, labels, stale)
    confirmed = sorted({name for sample in samples for name in sample.jobs})
    says = list(dict.fromkeys(sentence for _, sentence in verdicts))
    return CheckOutcome(says, confirmed, bool(stale), started, time.time())


def _judge(folder: ResultsFolder, sample: CheckedRun, threads: int) -> tuple[bool, str]:
    """Return whether a sample's runs are stale, and what the user is told."""
    label, run, first = sample.run_group.label, sample.run, _repeat(folder, sample, threads)
    stored = {name: sample.stored(name) for name in first}
    share = _SAME_SHARE if sample.stored("processor") == processor() else _SAME_SHARE_ELSEWHERE
    if not (differing := _differing(first, stored, share)):
        return False, f"The check of {label} gave the stored scores, so its runs are kept."
    second = _repeat(folder, sample, threads)
    random = _differing(first, second, _SAME_SHARE)
    for name in (name for name in differing if name not in random):
        count = counted(len(set().union(*sample.jobs.values())), "run")
        return True, (
            f"The check found that the stored scores of {label} no longer hold: {name} is "
            f"{first[name]:.7g} and was {stored[name]:.7g} for {run}. Computing {count} again."
        )
    name = differing[0]
    return False, (
        f"The check found that {label} is random: two repeats of {run} gave {name} "
        f"{first[name]:.7g} and {second[name]:.7g}. Its stored runs are kept, though a change to "
        "it cannot be told. Seed it, or force the rule measure after an edit."
    )


def _differing(first: Scores, second: Scores, share: float) -> list[str]:
    def is_same(one: float, other: float) -> bool:
        return math.isclose(one, other, rel_tol=share) or (math.isnan(one) and math.isnan(other))

    return [name for name in first if not is_same(first[name], second[name])]


def _repeat(folder: ResultsFolder, sample: CheckedRun, threads: int) -> Scores:
    """Each repeat has a new process, as a generator may be seeded when its module is imported."""
    load_kernels(folder, sample.run)
    try:
        return in_watched_child(partial(_scores, folder, sample.run, threads), RetryReason())
    except InputError as error:
        raise InputError(
            f"the check of {sample.run_group.label} could not repeat a stored run: {error}. "
            "Its runs are kept. Mend it, or use them unchecked with `recheck: false`"
        ) from None


def _scores(
    folder: ResultsFolder, run: Run, threads: int, logs: Path, earlier: RetryReason
) -> Scores:
    runner = Runner(folder, [run], logs, earlier)
    runner.load_images(run)
    with blamed_on(str(run)):
        return runner.do(run, threads)[1]


def _discard(folder: ResultsFolder, labels: list[str], stale: list[CheckedRun]) -> None:
    """Remove what was made with some runs, and last the runs, in case the job is stopped."""
    for job in (job for job in MeasureJobs(folder.described) if job.label in labels):
        folder.scores_record(job.name).unlink(missing_ok=True)
    for path in folder.path.glob("restored/**/[!.]*.tif"):
        with suppress(InputError):  # the study no longer has this name
            name = RunName.parse(str(path.relative_to(folder.path / "restored")))
            if folder.run_group_named(name).label in labels:
                path.unlink(missing_ok=True)
    models = {sample.run.case.noise.model for sample in stale}
    for case in (
        case
        for case in folder.study.seeds_by_case
        if case.noise.is_users and case.noise.model in models
    ):
        folder.noisy(case).unlink(missing_ok=True)
    set_aside(folder, {name for sample in stale for name in sample.jobs})
