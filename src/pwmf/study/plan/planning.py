"""Find which of a study's runs are finished, and pack the others into batches."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pwmf.core.errors import InputError, counted
from pwmf.core.sources import digest
from pwmf.study.plan.batches import Batch, Plan
from pwmf.study.plan.choosing import Chooser, choices_of
from pwmf.study.plan.costs import Speed, minutes, run_seconds
from pwmf.study.plan.reasons import Reasons
from pwmf.study.plan.watched import watched
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store, StoredRuns
from pwmf.study.spec.layout import ROUND_SIZE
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
    store = Store(folder, strict=True, present=folder.present_files)
    chooser = Chooser(folder, store)
    study, stages = chooser.decide_finished(folder.study)
    keys = [list(series.run_keys()) for series in study.series]
    wanted = set().union(*keys)
    useful = [job for job in store.jobs if not wanted.isdisjoint(job.keys)]
    replaced: list[StoredRuns] = []
    if anew:  # this must also set aside the runs that an undone edit would bring back
        replaced = useful + [job for key, (job, _) in store.outdated.items() if key in wanted]
        study, stages = chooser.decide_finished(folder.study, anew=True)
        keys = [list(series.run_keys()) for series in study.series]
    left = _left(study.series, keys, None if anew else store)
    batches = _named_batches(study, name, left, stages, store)
    jobs, choices, earlier = _jobs(study, batches), choices_of(study), Plan.load(folder)
    reasons = [_FORCED] if anew else _reasons(study, keys, left, store)
    # Which archives a later stage will use is not known yet, so all of them count.
    used = store.jobs if study.is_adaptive else useful
    gone = {job.path.stem for job in replaced}
    return Plan(
        name if batches or choices != earlier.choices else earlier.made_from,
        batches,
        study.key,
        finished=[
            it.path.name for it in used if it.path.suffix == ".npz" and it.path.stem not in gone
        ],
        complete=[job.path.stem for job in store.jobs if job.path.suffix == ".npz"],
        replaced=sorted(gone),
        notes=[
            *study.notices,
            *store.problems,
            *_notes(study, batches, len(jobs), reasons),
            *_budgets(study, left),
            *watched(study, store),
        ],
        outdated_inputs=sorted(store.outdated_inputs),
        retries=retries,
        jobs=jobs,
        choices=choices,
        proposals=chooser.new_proposals,
    )


def plan_of_runs(folder: ResultsFolder, keys: set[str]) -> Plan:
    """Plan only some runs of a study whose settings are all chosen, in an empty folder."""
    study, store = folder.study, Store(folder, strict=True)
    every = [list(series.run_keys()) for series in study.series]
    left = [
        numbers[[of_series[number] in keys for number in numbers]] if of_series else numbers[:0]
        for of_series, numbers in zip(every, _left(study.series, every, None), strict=True)
    ]
    batches = _named_batches(study, "part", left, [0] * len(left), store)
    return Plan("part", batches, study.key, jobs=_jobs(study, batches), choices=choices_of(study))


def plan_stage(folder: ResultsFolder, stage: int) -> None:
    """Choose the settings of a stage, and leave in its batches only the runs that are missing."""
    plan, store = Plan.load(folder), Store(folder, strict=True, present=folder.present_files)
    chooser, series, batches = Chooser(folder, store), list(folder.study.series), dict(plan.batches)
    numbers = sorted({batch.series for batch in batches.values() if batch.stage == stage})
    for number in numbers:
        series[number] = chooser.decide(folder.study, number)
    decided = [series[number] for number in numbers]
    left = _left(decided, [list(it.run_keys()) for it in decided], store)
    for number, runs in zip(numbers, left, strict=True):
        names = [name for name, batch in batches.items() if batch.series == number]
        for name, share in zip(names, np.array_split(runs, len(names)), strict=True):
            batches[name] = replace(batches[name], spans=_spans(share))
    choices = choices_of(replace(folder.study, series=tuple(series)))
    replace(plan, batches=batches, choices=choices, proposals=chooser.new_proposals).write(folder)


def _left(series: Sequence[Series], keys: list[list[str]], store: Store | None) -> list[np.ndarray]:
    """Return the numbers of each series' runs that are to be computed."""
    covered, left = set(store.finished if store else ()), []
    for each, of_series in zip(series, keys, strict=True):
        failed = store.lasting_failures(each) if store else set()
        missing = [key not in covered and key not in failed for key in of_series]
        left.append(np.arange(len(each)) if each.is_undecided else np.flatnonzero(missing))
        covered.update(set(of_series) - failed)  # another series may ask for the same runs
    return left


def _reasons(
    study: Study, keys: list[list[str]], left: list[np.ndarray], store: Store
) -> list[str]:
    """Return lines such as "120 runs of trif: its code changed"."""
    if not store.jobs:
        return []
    reasons = Reasons(store, set().union(*keys), study.folder)
    counts = {label: Counter[str]() for label in study.methods}
    for series, of_series, numbers in zip(study.series, keys, left, strict=True):
        if series.is_undecided:
            counts[series.label]["their settings depend on the runs before them"] += len(numbers)
        else:
            counts[series.label] += reasons.count(series, [of_series[n] for n in numbers])
    return [
        f"  {counted(count, 'run')} of {label}: {reason}"
        for label, each in counts.items()
        for reason, count in each.most_common()
    ]


def _notes(study: Study, batches: dict[str, Batch], jobs: int, reasons: list[str]) -> list[str]:
    extra = sum(len(s.cases) * len(s.seeds) for s in study.series if s.has_baseline)
    baseline = f", and {extra:,} with default parameters to compare with" if extra else ""
    missing = sum(map(len, batches.values()))
    summary = (
        f"Study {study.name}: {counted(sum(map(len, study.series)) - extra, 'run')}{baseline}. "
        f"To compute: {counted(missing, 'run')} in {counted(jobs, 'job')}."
    )
    drawn = "The noisy images are drawn inside the jobs; `keep_noisy: true` keeps them as files."
    return [summary, *reasons, *([] if study.has_noisy_files else [drawn])]


def _budgets(study: Study, left: list[np.ndarray]) -> Iterator[str]:
    for label in (label for label, series in study.methods.items() if series.is_searched):
        pairs = zip(study.series, left, strict=True)
        rounds = [(it, runs) for it, runs in pairs if it.label == label and it.role == "trials"]
        levels = len({it.cases[0].noise for it, _ in rounds})
        budget = sum(it.size for it, _ in rounds) // levels
        due = sum(len(np.unique(runs % max(it.setting_count, 1))) for it, runs in rounds)
        where = f" at each of {levels} noise levels" if levels > 1 else ""
        yield (
            f"Search for {label}: a budget of {counted(budget, 'trial')}{where}, in rounds of "
            f"{ROUND_SIZE}. Still to do: {counted(due, 'trial')}."
        )


def _named_batches(
    study: Study, plan: str, left: list[np.ndarray], stages: list[int], store: Store
) -> dict[str, Batch]:
    numbered = enumerate(_pack(study, left, stages, store))
    return {f"{study.series[it.series].denoiser.kind}-{plan}-{n}": it for n, it in numbered}


def _pack(study: Study, left: list[np.ndarray], stages: list[int], store: Store) -> Iterator[Batch]:
    """A batch never mixes series, since each may ask for resources of its own."""
    if study.batch_size and sum(map(len, left)) > MAX_JOBS * study.batch_size:
        raise InputError(
            f"batch_size {study.batch_size} makes more than {MAX_JOBS:,} jobs, the limit; raise it"
        )
    speeds = {label: Speed.measured(series, store.jobs) for label, series in study.methods.items()}
    costs = [
        run_seconds(series, study.all_scores, speeds[series.label])[runs]
        for series, runs in zip(study.series, left, strict=True)
    ]
    totals = np.bincount(stages, [seconds.sum() for seconds in costs])
    targets = np.maximum(np.clip(totals / _SPREAD, *_JOB_SECONDS), totals.sum() / MAX_JOBS)
    for number in np.argsort(stages, kind="stable").tolist():
        series, runs, seconds, stage = (
            study.series[number],
            left[number],
            costs[number],
            stages[number],
        )
        speed = speeds[series.label]
        if study.batch_size:
            cuts = np.arange(study.batch_size, len(runs), study.batch_size)
        else:
            count = _job_count(series, speed, seconds.sum(), targets[stage])
            shares = np.linspace(0, seconds.sum(), count + 1)
            cuts = np.searchsorted(seconds.cumsum() - seconds / 2, shares[1:-1])
        longest = max(speed.longest, (series.denoiser.timeout or 0) / 10)
        for numbers, part in zip(np.split(runs, cuts), np.split(seconds, cuts), strict=True):
            if total := float(part.sum()):
                yield Batch(number, _spans(numbers), total, minutes(max(total, longest)), stage)


def _jobs(study: Study, batches: dict[str, Batch]) -> dict[str, list[str]]:
    """Let short batches of one built-in method share a job, so that it is loaded only once."""
    jobs: dict[str, list[str]] = {}
    open_jobs: dict[str, tuple[str, float]] = {}
    for name, batch in batches.items():
        denoiser = study.series[batch.series].denoiser
        kind = digest(denoiser.name, denoiser.resources, batch.stage)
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
    if not len(numbers):
        return []
    gaps = np.flatnonzero(np.diff(numbers) > 1)
    return np.column_stack([numbers[np.r_[0, gaps + 1]], numbers[np.r_[gaps, -1]] + 1]).tolist()
