"""Find which of a study's runs are stored, and so which of its jobs are due."""

import json
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pwmf.core.disk import write_text
from pwmf.core.errors import counted
from pwmf.study.plan.choosing import Chooser, choices_of
from pwmf.study.plan.jobs import MeasureJob, MeasureJobs
from pwmf.study.plan.reasons import Reasons, files_read, watched
from pwmf.study.plan.score_files import has_current_scores, scores_key
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record
from pwmf.study.results.settled import Settled
from pwmf.study.results.store import Store, method_tag
from pwmf.study.spec.model import Series, Study
from pwmf.study.spec.run_groups import ROUND_SIZE
from pwmf.study.spec.run_hash import RunKey
from pwmf.study.spec.stored import as_plain, from_plain, stored_as

_FORCED = (
    "  Every run is computed again, as the command forces the rule measure. The earlier ones are "
    "set aside in work/runs/, with .discarded added to their files' names."
)


@stored_as("time anew retries")
@dataclass(frozen=True)
class Call:
    """What jobs must know of the command that started them, which Snakemake does not tell them."""

    time: float = 0.0
    anew: bool = False
    """Whether the runs that were stored before that time are to be computed again."""
    retries: int = 0
    """How often Snakemake will try a failed job again."""

    @classmethod
    def latest(cls, folder: ResultsFolder) -> "Call":
        return from_plain(cls, read_record(folder.work / "plan.json"))


@dataclass(frozen=True)
class Plan:
    """What is left to do of a study."""

    call: Call
    study_key: str
    settled: Settled
    outdated_inputs: list[str]
    """The keys of the stored runs' inputs that have changed."""
    due: frozenset[str]
    """The jobs that have runs missing, or whose files do not have the study's runs."""
    counts: list[str] = field(default_factory=list)
    """Lines that say how many runs are to be computed, and why."""
    remarks: list[str] = field(default_factory=list)
    files_read: list[str] = field(default_factory=list)
    """The paths of the files that stored runs of the user's code were seen to read."""
    missing: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By `method_tag`, the number of runs to compute and a guess at their seconds."""

    @property
    def notes(self) -> list[str]:
        return self.counts + self.remarks

    @property
    def run_count(self) -> int:
        return sum(count for count, _ in self.missing.values())

    def save(self, folder: ResultsFolder) -> None:
        folder.save_input_status(self.outdated_inputs)
        record = {"study_key": self.study_key} | as_plain(self.call) | as_plain(self.settled)
        write_text(folder.work / "plan.json", json.dumps(record))


def make_plan(folder: ResultsFolder, *, anew: bool = False, retries: int = 0) -> Plan:
    """Plan the study without writing anything. With `anew`, no stored run counts."""
    call = Call(time.time(), anew, retries)
    store = Store(folder, strict=True, present=folder.present_files)
    study = Chooser(folder, store).decide_finished(folder.study, anew=anew)
    left = [missing_keys(series, None if anew else store) for series in study.series]
    jobs = list(MeasureJobs(folder.described))
    computing = [job for job in jobs if _computes(job, study, left)]
    due = {job.name for job in computing}
    for job in jobs:
        is_later = not due.isdisjoint(job.after) or job.name in due
        if is_later or not has_current_scores(folder, job, scores_key(study, job, store)):
            due.add(job.name)
    counts = _counts(study.series, left)
    lines = [
        *study.notices,
        *store.problems,
        _summary(study, sum(counts), len(computing)),
        *([_FORCED] if anew else _reasons(study, left, store)),
    ]
    remarks = [*_noisy_files(study), *_budgets(study, left), *watched(study, store)]
    return Plan(
        call,
        folder.study_key,
        Settled(folder.settled.data, choices_of(study)),
        sorted(store.outdated_inputs),
        frozenset(due),
        lines,
        remarks,
        files_read(study, store),
        _by_method(study, counts, jobs),
    )


def missing_keys(series: Series, store: Store | None) -> set[str]:
    """Return the keys of a series' runs that are to be computed, as far as they are known."""
    keys = set(series.run_keys())
    return keys - store.finished - store.lasting_failures(series) if store else keys


def _computes(job: MeasureJob, study: Study, left: list[set[str]]) -> bool:
    return any(
        study.series[batch.series].is_undecided
        or (left[batch.series] and not left[batch.series].isdisjoint(batch.of(study).run_keys()))
        for batch in job.computed
    )


def _counts(series: Sequence[Series], left: list[set[str]]) -> list[int]:
    """Count each series' runs to compute, without those that an earlier one has too."""
    seen, counts = set[str](), []
    for each, keys in zip(series, left, strict=True):
        counts.append(len(each) if each.is_undecided else len(keys - seen))
        seen |= keys
    return counts


def _by_method(
    study: Study, counts: list[int], jobs: list[MeasureJob]
) -> dict[str, tuple[int, float]]:
    runs, seconds = Counter[str](), dict.fromkeys(study.methods, 0.0)
    for series in study.series:
        runs[series.label] += len(series)
    for job in jobs:
        seconds[job.label] += job.seconds
    found: dict[str, tuple[int, float]] = {}
    for series, count in zip(study.series, counts, strict=True):
        tag, each = method_tag(series.denoiser), seconds[series.label] / max(runs[series.label], 1)
        before = found.get(tag, (0, 0.0))
        found[tag] = before[0] + count, before[1] + count * each
    return found


def _reasons(study: Study, left: list[set[str]], store: Store) -> list[str]:
    """Return lines such as "120 runs of trif: its code changed"."""
    if not store.jobs or (not any(left) and not any(it.is_undecided for it in study.series)):
        return []
    wanted = {key for series in study.series for key in series.run_keys()}
    reasons, seen = Reasons(store, wanted, study.folder), set[str]()
    counts = {label: Counter[str]() for label in study.methods}
    for series, keys in zip(study.series, left, strict=True):
        if series.is_undecided:
            counts[series.label]["their settings depend on the runs before them"] += len(series)
        else:
            counts[series.label] += reasons.count(series, sorted(keys - seen))
            seen |= keys
    return [
        f"  {counted(count, 'run')} of {label}: {reason}"
        for label, each in counts.items()
        for reason, count in each.most_common()
    ]


def _summary(study: Study, missing: int, jobs: int) -> str:
    extra = sum(len(s.cases) * len(s.seeds) for s in study.series if s.has_baseline)
    baseline = f", and {extra:,} with default parameters to compare with" if extra else ""
    return (
        f"Study {study.name}: {counted(sum(map(len, study.series)) - extra, 'run')}{baseline}. "
        f"To compute: {counted(missing, 'run')} in {counted(jobs, 'job')}."
    )


def _noisy_files(study: Study) -> Iterator[str]:
    if not study.has_noisy_files:
        yield "The noisy images are drawn inside the jobs; `keep_noisy: true` keeps them as files."


def _budgets(study: Study, left: list[set[str]]) -> Iterator[str]:
    for label in (label for label, series in study.methods.items() if series.is_searched):
        pairs = zip(study.series, left, strict=True)
        rounds = [(it, keys) for it, keys in pairs if it.label == label and it.role == "trials"]
        levels = len({series.cases[0].noise for series, _ in rounds})
        budget = sum(series.size for series, _ in rounds) // levels
        due = sum(
            series.size if series.is_undecided else len({RunKey.parse(it).variant for it in keys})
            for series, keys in rounds
        )
        where = f" at each of {levels} noise levels" if levels > 1 else ""
        yield (
            f"Search for {label}: a budget of {counted(budget, 'trial')}{where}, in rounds of "
            f"{ROUND_SIZE}. Still to do: {counted(due, 'trial')}."
        )
