"""One job of the rule `measure`. A child process does the runs, so the job outlives a crash."""

import sys
import time
from functools import partial
from importlib import import_module
from pathlib import Path

from pwmf.core.errors import InputError, counted
from pwmf.core.liveness import beat, this_process
from pwmf.filters.registry import METHOD_MODULES
from pwmf.study.execute.children import ChildDied
from pwmf.study.execute.input_watcher import Doubt, settings_of
from pwmf.study.execute.own_code import IDLE_RESTARTS, in_watched_child
from pwmf.study.execute.source_watcher import SourceWatcher
from pwmf.study.plan.batches import Plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Journal, Store, job_names, read_stored
from pwmf.study.spec.model import Run, Series

_LOADED_FOR_ALL = ("pwmf.api.denoising", "pwmf.api.ssim", "pwmf.study.execute.measuring")


def measure_job(folder: ResultsFolder, name: str, threads: int, attempt: int = 1) -> None:
    """Do the batches of a job."""
    plan = _current_plan(folder, name)
    if len(batches := plan.jobs[name]) > 1:  # then their children need not each load the method
        denoiser = folder.study.series[plan.batches[name].series].denoiser
        SourceWatcher(folder.study, denoiser)
        for module in (METHOD_MODULES[denoiser.name], *_LOADED_FOR_ALL):
            import_module(module)
    for batch in batches:
        measure_batch(folder, batch, threads, attempt)


def measure_batch(folder: ResultsFolder, name: str, threads: int, attempt: int = 1) -> None:
    """Do the runs of a batch that nobody has finished, and write its archive.

    A run that fails does not stop the others, and is stored as failed. The job itself fails for
    it only if Snakemake will then try again.
    """
    plan, journal = _current_plan(folder, name), Journal(folder.runs / f"{name}.jsonl")
    series = folder.study.series[plan.batches[name].series]
    if series.is_undecided:
        raise InputError("this machine does not see the settings of its job yet")
    runs = list(plan.batches[name].runs(folder.study))
    denoiser = series.denoiser
    journal.add(
        **this_process(),
        time=time.time(),
        ended=False,
        method=denoiser.name,
        causes=denoiser.causes,
        software=plan.software,
        planned=plan.time,
        cases={run.case.key: run.case.name_key for run in runs},
    )
    # The jobs of an earlier plan may have gone on for a while after this one was made.
    earlier = {job for job in job_names(folder) if plan.made_from not in job}
    only = {name} | earlier - set(plan.complete)
    stored = Store(folder, strict=False, only=only, present=folder.present_files)
    done = {key for job in stored.jobs for key in job.keys}
    left, idle, doubt = [run for run in runs if run.key not in done], 0, Doubt()
    separate_by: set[str] = set()
    inherited = len(read_stored(journal.path).keys)  # from before a requeue, and judged above
    try:
        while left:
            # What failed before this job was requeued gets another chance.
            journal.add(failures={key: it for key, it in _failures(journal).items() if key in done})
            together = _alike(left, separate_by)
            doubt = _work(folder, series, together, journal, threads, doubt) or Doubt()
            separate_by |= doubt.separate_by
            _current_plan(folder, name)
            before = len(left)
            written = read_stored(journal.path)
            done.update(key.partition("@")[0] for key in written.keys[inherited:])
            done.update(written.failures)
            left = [run for run in left if run.key not in done]
            idle = idle + 1 if len(left) == before else 0
            if idle == IDLE_RESTARTS:
                culprit = next(iter(doubt.changes), "one of its files")
                raise InputError(f"{denoiser.name} cannot be measured: {culprit} keeps changing")
    finally:
        journal.add(ended=time.time())
    if (failures := _failures(journal)) and attempt <= plan.retries:
        raise InputError(f"{counted(len(failures), 'run')} failed, and will be tried again")
    journal.pack()


def _current_plan(folder: ResultsFolder, batch: str) -> Plan:
    plan = Plan.load(folder)
    if batch not in plan.batches or plan.study_key != folder.study.key:
        sys.exit("a later run has taken this job's work over")
    return plan


def _failures(journal: Journal) -> dict[str, dict[str, str]]:
    return read_stored(journal.path).failures


def _alike(runs: list[Run], names: set[str]) -> list[Run]:
    """Return the runs that can share a process with the first, and have some of its settings."""

    def kind(run: Run) -> tuple[str, dict[str, str]]:
        own_noise = run.case.noise.model if run.case.noise.is_users else ""
        return own_noise, {
            key: it for key, it in settings_of(run).items() if key in names
        } if names else {}

    first = kind(runs[0])
    return [run for run in runs if kind(run) == first]


def _work(
    folder: ResultsFolder,
    series: Series,
    runs: list[Run],
    journal: Journal,
    threads: int,
    earlier: Doubt,
) -> Doubt | None:
    """Run a child until it ends. If it dies, the run that it was at has failed."""

    def measure(logs: Path, earlier: Doubt) -> Doubt | None:
        from pwmf.study.execute.measuring import measure_runs  # loaded afresh in each child

        return measure_runs(folder, series, runs, journal, threads, logs, earlier)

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
        journal.add(run=current[0].key, failure={"error": str(death)})
        return None


def _unfinished(journal: Journal, runs: list[Run]) -> tuple[Run, float] | None:
    """Return the run that was begun and not ended, and when it was begun."""
    about = read_stored(journal.path).about
    begun = (run for run in runs if run.key == about["current"])
    return next(((run, about["since"]) for run in begun), None)
