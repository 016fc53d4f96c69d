"""One job of the rule `measure`. A child process does the runs, so the job outlives a crash."""

import multiprocessing
import signal
import sys
import time
from multiprocessing.connection import Connection

from pwmf.core.errors import InputError, counted
from pwmf.core.liveness import HEARTBEAT_SECONDS, beat, kill_with_descendants, this_process
from pwmf.study.plan.batches import Plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Journal, Store, job_names, read_stored
from pwmf.study.spec.model import Run, Series

_IDLE_RESTARTS = 3
_SIGNAL_DELAY_SECONDS = 2.0


def measure_batch(folder: ResultsFolder, name: str, threads: int, attempt: int = 1) -> None:
    """Do the runs of a batch that nobody has finished, and write its archive.

    A run that fails does not stop the others, and is stored as failed. The job itself fails for
    it only if Snakemake will then try again.
    """
    plan, journal = _current_plan(folder, name), Journal(folder.runs / f"{name}.jsonl")
    runs = list(plan.batches[name].runs(folder.study))
    series = folder.study.series[plan.batches[name].series]
    denoiser = series.denoiser
    journal.add(
        **this_process(),
        time=time.time(),
        ended=False,
        method=denoiser.name,
        causes=denoiser.causes,
        software=plan.software,
        cases={run.case.key: run.case.name_key for run in runs},
    )
    # The jobs of an earlier plan may have gone on for a while after this one was made.
    earlier = {job for job in job_names(folder) if plan.made_from not in job}
    stored = Store(folder, strict=False, only={name} | earlier - set(plan.complete))
    done = {key for job in stored.jobs for key in job.keys}
    left, idle = [run for run in runs if run.key not in done], 0
    try:
        while left:
            # What failed before this job was requeued gets another chance.
            journal.add(failures={key: it for key, it in _failures(journal).items() if key in done})
            _work(folder, series, left, journal, threads)
            _current_plan(folder, name)
            written = read_stored(journal.path)
            done |= {*written.keys, *written.failures}
            idle = 0 if left[0].key in done else idle + 1
            if idle == _IDLE_RESTARTS:
                raise InputError(f"the files of {denoiser.name} keep changing while it runs")
            left = [run for run in left if run.key not in done]
    finally:
        journal.add(ended=True)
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


def _work(
    folder: ResultsFolder, series: Series, runs: list[Run], journal: Journal, threads: int
) -> None:
    """Run a child until it ends. If it dies, the run that it was at has failed."""
    context = multiprocessing.get_context("fork")
    errors, sender = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(folder, series, runs, journal, threads, sender))
    journal.add(current=None)
    child.start()
    try:
        while child.is_alive():
            child.join(HEARTBEAT_SECONDS)
            beat(journal.path)
        if child.exitcode in (-signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP):
            time.sleep(_SIGNAL_DELAY_SECONDS)  # a scheduler's signal may reach this process later
    except KeyboardInterrupt:
        kill_with_descendants(child.pid or 0)
        child.join()
        if current := _unfinished(journal, runs):  # the next plan allows it more time
            journal.add(spent=time.time() - current[1], pixels=current[0].case.image.pixels)
        raise
    if errors.poll():
        if error := errors.recv():
            raise error
    elif current := _unfinished(journal, runs):
        journal.add(run=current[0].key, failure={"error": _death(child.exitcode or 0)})
    else:
        raise InputError(f"the job could not go on: {_death(child.exitcode or 0)}")


def _child(
    folder: ResultsFolder,
    series: Series,
    runs: list[Run],
    journal: Journal,
    threads: int,
    sender: Connection,
) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    from pwmf.study.execute.measuring import measure_runs  # loaded afresh in each child

    try:
        measure_runs(folder, series, runs, journal, threads)
        sender.send(None)
    except InputError as error:
        sender.send(InputError(str(error)[:4000]))
    except OSError as error:
        sender.send(error)


def _unfinished(journal: Journal, runs: list[Run]) -> tuple[Run, float] | None:
    """Return the run that was begun and not ended, and when it was begun."""
    stored = read_stored(journal.path)
    key = stored.about["current"]
    if key is None or key in stored.keys or key in stored.failures:
        return None
    return next(run for run in runs if run.key == key), stored.about["since"]


def _death(status: int) -> str:
    if status >= 0:
        return f"its process exited with status {status}"
    hint = ", as happens when memory runs out" * (status == -signal.SIGKILL)
    return f"its process was killed by signal {-status} ({signal.strsignal(-status)}){hint}"
