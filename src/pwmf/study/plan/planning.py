"""Find which of a study's runs are finished, and pack the others into batches."""

import math
from collections.abc import Iterator

import numpy as np

from pwmf.core.errors import InputError, counted
from pwmf.core.sources import digest
from pwmf.study.plan.batches import Batch, Plan
from pwmf.study.plan.costs import Speed, minutes, run_seconds
from pwmf.study.plan.reasons import Reasons
from pwmf.study.plan.watched import watched
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Series, Study

MAX_JOBS = 20_000

# A job costs a second or two to start locally, and more on a cluster. Small studies get shorter
# jobs, so that they still spread over a few cores.
_JOB_SECONDS = (8.0, 60.0)
_SPREAD = 8
_FORCED = (
    "  Every run is computed again, as the command forces the rule measure. The earlier ones are "
    "set aside in work/runs/, with .discarded added to their files' names."
)
_SHARE_OF_LIMIT = 0.25
_JOBS_ON_A_GUESS = 200


def make_plan(folder: ResultsFolder, name: str, *, anew: bool = False, retries: int = 0) -> Plan:
    """Plan the study without writing anything. With `anew`, no finished run counts."""
    study, store = folder.study, Store(folder, strict=True, present=folder.present_files)
    keys = [list(series.run_keys()) for series in study.series]
    missing = set().union(*keys)
    reasons = Reasons(store, missing)
    lines: list[str] = []
    useful = [job for job in store.jobs if not missing.isdisjoint(job.keys)]
    # Forcing must also set aside the runs that an undone edit would bring back.
    replaced = useful + [job for key, (job, _) in store.outdated.items() if key in missing]
    for job in () if anew else useful:
        missing.difference_update(job.keys)
    left = []
    for series, of_series in zip(study.series, keys, strict=True):
        left.append(np.flatnonzero([key in missing for key in of_series]))
        missing.difference_update(of_series)  # another series may ask for the same runs
        if store.jobs and not anew:
            lines += reasons.lines(series, [of_series[number] for number in left[-1]])
    batches = {
        f"{study.series[batch.series].denoiser.kind}-{name}-{number}": batch
        for number, batch in enumerate(_pack(study, left, store))
    }
    lines += [_FORCED] if anew else []
    jobs = _jobs(study, batches)
    return Plan(
        name if batches else Plan.load(folder).made_from,
        batches,
        study.key,
        finished=[job.path.name for job in useful if job.path.suffix == ".npz" and not anew],
        complete=[job.path.stem for job in store.jobs if job.path.suffix == ".npz"],
        replaced=sorted({job.path.stem for job in replaced}) if anew else [],
        notes=[
            *study.notices,
            *store.problems,
            *_notes(study, batches, len(jobs), lines),
            *watched(study, store),
        ],
        outdated_inputs=sorted(store.outdated_inputs),
        retries=retries,
        jobs=jobs,
    )


def _notes(study: Study, batches: dict[str, Batch], jobs: int, reasons: list[str]) -> list[str]:
    extra = sum(len(s.cases) * len(s.seeds) for s in study.series if s.has_baseline)
    baseline = f", and {extra:,} with default parameters to compare with" if extra else ""
    missing = sum(map(len, batches.values()))
    summary = (
        f"Study {study.name}: {counted(sum(map(len, study.series)) - extra, 'run')}{baseline}. "
        f"To compute: {counted(missing, 'run')} in {counted(jobs, 'job')}."
    )
    drawn = "The noisy images are drawn inside the jobs; `keep_noisy: true` keeps them as files."
    return [summary, *reasons, *[drawn] * (not study.has_noisy_files)]


def _pack(study: Study, left: list[np.ndarray], store: Store) -> Iterator[Batch]:
    """A batch never mixes series, since each may ask for resources of its own."""
    if study.batch_size and sum(map(len, left)) > MAX_JOBS * study.batch_size:
        raise InputError(
            f"batch_size {study.batch_size} makes more than {MAX_JOBS:,} jobs, the limit; raise it"
        )
    speeds = [Speed.measured(series, store.jobs) for series in study.series]
    costs = [
        run_seconds(series, study.scores, speed)[runs]
        for series, speed, runs in zip(study.series, speeds, left, strict=True)
    ]
    total = sum(seconds.sum() for seconds in costs)
    target = max(min(total / _SPREAD, _JOB_SECONDS[1]), _JOB_SECONDS[0], total / MAX_JOBS)
    for number, (series, speed) in enumerate(zip(study.series, speeds, strict=True)):
        runs, seconds = left[number], costs[number]
        if study.batch_size:
            cuts = np.arange(study.batch_size, len(runs), study.batch_size)
        else:
            shares = np.linspace(
                0, seconds.sum(), _job_count(series, speed, seconds.sum(), target) + 1
            )
            cuts = np.searchsorted(seconds.cumsum() - seconds / 2, shares[1:-1])
        longest = max(speed.longest, (series.denoiser.timeout or 0) / 10)
        for numbers, part in zip(np.split(runs, cuts), np.split(seconds, cuts), strict=True):
            if total := float(part.sum()):
                yield Batch(number, _spans(numbers), total, minutes(max(total, longest)))


def _jobs(study: Study, batches: dict[str, Batch]) -> dict[str, list[str]]:
    """Let short batches of one built-in method share a job, so that it is loaded only once."""
    jobs: dict[str, list[str]] = {}
    open_jobs: dict[str, tuple[str, float]] = {}
    for name, batch in batches.items():
        denoiser = study.series[batch.series].denoiser
        kind = digest(denoiser.name, denoiser.resources)
        first, seconds = open_jobs.get(kind, (name, 0.0))
        is_alone = denoiser.is_users or study.batch_size or "runtime" in denoiser.resources
        if is_alone or seconds + batch.seconds > _JOB_SECONDS[0]:
            first, seconds = name, 0.0
        jobs.setdefault(first, []).append(name)
        open_jobs[kind] = first, seconds + batch.seconds
    return jobs


def _job_count(series: Series, speed: Speed, seconds: float, target: float) -> int:
    limit = 60 * series.denoiser.resources.get("runtime", math.inf)
    count = max(1, round(seconds / min(target, _SHARE_OF_LIMIT * limit)))
    is_guess = series.denoiser.is_users and speed.per_megapixel is None
    return min(count, _JOBS_ON_A_GUESS if is_guess else MAX_JOBS)


def _spans(numbers: np.ndarray) -> list[list[int]]:
    gaps = np.flatnonzero(np.diff(numbers) > 1)
    return np.column_stack([numbers[np.r_[0, gaps + 1]], numbers[np.r_[gaps, -1]] + 1]).tolist()
