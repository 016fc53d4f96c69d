"""One job of the rule `measure`. A child process does the runs, so the job outlives a crash."""

import sys
import time
from functools import partial
from pathlib import Path

from pwmf.core.errors import InputError, counted
from pwmf.core.liveness import beat, this_process
from pwmf.study.execute.children import ChildDied
from pwmf.study.execute.input_watcher import RetryReason, settings_of
from pwmf.study.execute.measuring import deserves_another_try, load_kernels, measure_runs
from pwmf.study.execute.own_code import IDLE_RESTARTS, in_watched_child
from pwmf.study.plan.choosing import settled_for
from pwmf.study.plan.jobs import MeasureJob
from pwmf.study.plan.planning import CallRecord
from pwmf.study.plan.score_files import write_scores
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.provenance import present_software
from pwmf.study.results.store import Journal, Store, jobs_with_runs_of, read_stored, set_aside
from pwmf.study.spec.model import Run, RunGroup
from pwmf.study.spec.run_hash import RunHash
from pwmf.study.spec.stored import as_plain


def measure_job(
    folder: ResultsFolder, job: MeasureJob, output: Path, threads: int, attempt: int = 1
) -> None:
    """Do the runs of a job that are not stored, and write its scores.

    A run that fails does not stop the others, and is stored as failed. The job itself fails for
    it only if Snakemake will then try again.
    """
    call, run_groups = (
        CallRecord.latest(folder),
        [batch.of(folder.described) for batch in job.listed],
    )

    def stored_runs() -> Store:
        only, present = jobs_with_runs_of(folder, run_groups), folder.present_files
        return Store(folder, strict=True, only=only, present=present, compared_at=call.time)

    store = stored_runs()
    folder, failed = settled_for(folder, store, job.listed), 0
    if call.anew and _set_aside(folder, store, job, call.time):
        store = stored_runs()
    as_planned, has_computed = store.without_call(call.time), False
    for batch in job.computed:
        share = batch.of(folder.study)
        over = as_planned.lasting_failures(folder.study.run_groups[batch.group_number])
        runs = [
            run for run in share.runs() if run.hash not in store.finished and run.hash not in over
        ]
        if runs:
            failed += store_runs(folder, share, runs, threads, job.name)
            has_computed = True
    if failed and attempt <= call.retries:
        raise InputError(f"{counted(failed, 'run')} failed, and will be tried again")
    write_scores(folder, job, stored_runs() if has_computed else store, output)


def store_runs(
    folder: ResultsFolder, run_group: RunGroup, runs: list[Run], threads: int, job: str = ""
) -> int:
    """Do some runs of a run group, and write their archive. Return how many have failed."""
    call, denoiser = CallRecord.latest(folder), run_group.denoiser
    load_kernels(folder, runs[0])
    journal = Journal.begin(folder, run_group)
    journal.add(
        **this_process(),
        **as_plain(folder.settled),
        study_key=folder.study_hash,
        job=job,
        label=run_group.label,
        time=time.time(),
        ended=False,
        method=denoiser.name,
        causes=denoiser.fingerprints,
        software=present_software(),
        planned=call.time,
        cases={run.case.hash: run.case.name_hash for run in runs},
    )
    idle, retry_reason, separate_by = 0, RetryReason(), set[str]()
    try:
        while runs:
            together = _alike(runs, separate_by)
            retry_reason = (
                _work(folder, run_group, together, journal, threads, retry_reason) or RetryReason()
            )
            separate_by |= retry_reason.separate_by
            if CallRecord.latest(folder) != call:
                sys.exit("a later run has taken this job's work over")
            written, before = read_stored(journal.path), len(runs)
            done = {
                *(RunHash.parse(run_hash).planned for run_hash in written.hashes),
                *written.failures,
            }
            runs = [run for run in runs if run.hash not in done]
            idle = idle + 1 if len(runs) == before else 0
            if idle == IDLE_RESTARTS:
                culprit = next(iter(retry_reason.changes), "one of its files")
                raise InputError(f"{denoiser.name} cannot be measured: {culprit} keeps changing")
    finally:
        journal.add(ended=time.time())
    journal.pack()
    return len(written.failures)


def _set_aside(folder: ResultsFolder, store: Store, job: MeasureJob, planned: float) -> bool:
    """Rename what holds a job's earlier runs, with those that an undone edit would bring back."""
    wanted = {
        run_hash for batch in job.computed for run_hash in batch.of(folder.study).run_hashes()
    }
    names = [
        stored.path.stem
        for stored in store.jobs
        if stored.about.get("planned") != planned
        if not wanted.isdisjoint(
            [
                *(RunHash.parse(stored_hash).planned for stored_hash in stored.hashes),
                *stored.failures,
            ]
        )
    ]
    set_aside(folder, names)
    return bool(names)


def _alike(runs: list[Run], names: set[str]) -> list[Run]:
    """Return the runs that can share a process with the first, and have some of its settings."""

    def kind(run: Run) -> tuple[str, dict[str, str]]:
        own_noise = run.case.noise.model if run.case.noise.is_users else ""
        return own_noise, {
            key: value for key, value in settings_of(run).items() if key in names
        } if names else {}

    first = kind(runs[0])
    return [run for run in runs if kind(run) == first]


def _work(
    folder: ResultsFolder,
    run_group: RunGroup,
    runs: list[Run],
    journal: Journal,
    threads: int,
    earlier: RetryReason,
) -> RetryReason | None:
    """Run a child until it ends. If it dies, its run has failed, or is to be tried again."""
    measure = partial(measure_runs, folder, run_group, runs, journal, threads)
    journal.add(current=None)
    try:
        return in_watched_child(measure, earlier, partial(beat, journal.path))
    except KeyboardInterrupt:
        if current := _unfinished(journal, runs):  # the next plan allows it more time
            journal.add(spent=time.time() - current[1], pixels=current[0].case.image.pixels)
        raise
    except ChildDied as death:
        if not (current := _unfinished(journal, runs)):
            raise InputError(f"the job could not go on: {death}") from None
        if deserves_another_try(run_group, current[0], earlier):
            return RetryReason(killed=current[0].hash)
        journal.add(run=current[0].hash, failure={"error": str(death)})
        return None


def _unfinished(journal: Journal, runs: list[Run]) -> tuple[Run, float] | None:
    """Return the run that was begun and not ended, and when it was begun."""
    about = read_stored(journal.path).about
    begun = (run for run in runs if run.hash == about["current"])
    return next(((run, about["since"]) for run in begun), None)
