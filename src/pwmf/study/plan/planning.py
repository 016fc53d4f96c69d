"""Find which of a study's runs are stored, and so which of its jobs are due."""

import json
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pwmf.core.disk import write_text
from pwmf.core.errors import counted
from pwmf.study.plan.choosing import SettingChooser, choices_of
from pwmf.study.plan.jobs import MeasureJob, MeasureJobs
from pwmf.study.plan.reasons import Reasons, files_read, watched
from pwmf.study.plan.score_files import has_current_scores, scores_hash
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record
from pwmf.study.results.settled import Settled
from pwmf.study.results.store import Store, method_tag
from pwmf.study.spec.model import ROUND_SIZE, RunGroup, Study
from pwmf.study.spec.run_hash import RunHash
from pwmf.study.spec.stored import as_plain, from_plain, stored_as

_FORCED = (
    "  Every run is computed again, as the command forces the rule measure. The earlier ones are "
    "set aside in work/runs/, with .discarded added to their files' names."
)


@stored_as("time anew retries")
@dataclass(frozen=True)
class CallRecord:
    """What jobs must know of the command that started them, which Snakemake does not tell them."""

    time: float = 0.0
    anew: bool = False
    """Whether the runs that were stored before that time are to be computed again."""
    retries: int = 0
    """How often Snakemake will try a failed job again."""

    @classmethod
    def latest(cls, folder: ResultsFolder) -> "CallRecord":
        return from_plain(cls, read_record(folder.work / "plan.json"))


@dataclass(frozen=True)
class Plan:
    """What is left to do of a study."""

    call: CallRecord
    study_hash: str
    settled: Settled
    outdated_inputs: list[str]
    """The hashes of the stored runs' inputs that have changed."""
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
        record = {"study_key": self.study_hash} | as_plain(self.call) | as_plain(self.settled)
        write_text(folder.work / "plan.json", json.dumps(record))


def make_plan(folder: ResultsFolder, *, anew: bool = False, retries: int = 0) -> Plan:
    """Plan the study without writing anything. With `anew`, no stored run counts."""
    call = CallRecord(time.time(), anew, retries)
    store = Store(folder, strict=True, present=folder.present_files)
    study = SettingChooser(folder, store).decide_finished(folder.study, anew=anew)
    left = [missing_hashes(run_group, None if anew else store) for run_group in study.run_groups]
    jobs = list(MeasureJobs(folder.described))
    computing = [job for job in jobs if _computes(job, study, left)]
    due = {job.name for job in computing}
    for job in jobs:
        is_later = not due.isdisjoint(job.after) or job.name in due
        if is_later or not has_current_scores(folder, job, scores_hash(study, job, store)):
            due.add(job.name)
    counts = _counts(study.run_groups, left)
    lines = [
        *study.notices,
        *store.problems,
        _summary(study, sum(counts), len(computing)),
        *([_FORCED] if anew else _reasons(study, left, store)),
    ]
    remarks = [*_noisy_files(study), *_budgets(study, left), *watched(study, store)]
    return Plan(
        call,
        folder.study_hash,
        Settled(folder.settled.data, choices_of(study)),
        sorted(store.outdated_inputs),
        frozenset(due),
        lines,
        remarks,
        files_read(study, store),
        _by_method(study, counts, jobs),
    )


def missing_hashes(run_group: RunGroup, store: Store | None) -> set[str]:
    """Return the hashes of a run group's runs that are to be computed, as far as they are known."""
    hashes = set(run_group.run_hashes())
    return hashes - store.finished - store.lasting_failures(run_group) if store else hashes


def _computes(job: MeasureJob, study: Study, left: list[set[str]]) -> bool:
    return any(
        study.run_groups[batch.group_number].is_undecided
        or (
            left[batch.group_number]
            and not left[batch.group_number].isdisjoint(batch.of(study).run_hashes())
        )
        for batch in job.computed
    )


def _counts(run_groups: Sequence[RunGroup], left: list[set[str]]) -> list[int]:
    """Count each run group's runs to compute, without those that an earlier one has too."""
    seen, counts = set[str](), []
    for run_group, hashes in zip(run_groups, left, strict=True):
        counts.append(len(run_group) if run_group.is_undecided else len(hashes - seen))
        seen |= hashes
    return counts


def _by_method(
    study: Study, counts: list[int], jobs: list[MeasureJob]
) -> dict[str, tuple[int, float]]:
    runs, seconds = Counter[str](), dict.fromkeys(study.methods, 0.0)
    for run_group in study.run_groups:
        runs[run_group.label] += len(run_group)
    for job in jobs:
        seconds[job.label] += job.seconds
    found: dict[str, tuple[int, float]] = {}
    for run_group, count in zip(study.run_groups, counts, strict=True):
        tag, run_seconds = (
            method_tag(run_group.denoiser),
            seconds[run_group.label] / max(runs[run_group.label], 1),
        )
        before = found.get(tag, (0, 0.0))
        found[tag] = before[0] + count, before[1] + count * run_seconds
    return found


def _reasons(study: Study, left: list[set[str]], store: Store) -> list[str]:
    """Return lines such as "120 runs of trif: its code changed"."""
    if not store.jobs or (
        not any(left) and not any(run_group.is_undecided for run_group in study.run_groups)
    ):
        return []
    wanted = {run_hash for run_group in study.run_groups for run_hash in run_group.run_hashes()}
    reasons, seen = Reasons(store, wanted, study.folder), set[str]()
    counts = {label: Counter[str]() for label in study.methods}
    for run_group, hashes in zip(study.run_groups, left, strict=True):
        if run_group.is_undecided:
            counts[run_group.label]["their settings depend on the runs before them"] += len(
                run_group
            )
        else:
            counts[run_group.label] += reasons.count(run_group, sorted(hashes - seen))
            seen |= hashes
    return [
        f"  {counted(count, 'run')} of {label}: {reason}"
        for label, reasons in counts.items()
        for reason, count in reasons.most_common()
    ]


def _summary(study: Study, missing: int, jobs: int) -> str:
    extra = sum(len(s.cases) * len(s.seeds) for s in study.run_groups if s.has_defaults)
    defaults = f", and {extra:,} with default parameters to compare with" if extra else ""
    return (
        f"Study {study.name}: {counted(sum(map(len, study.run_groups)) - extra, 'run')}{defaults}. "
        f"To compute: {counted(missing, 'run')} in {counted(jobs, 'job')}."
    )


def _noisy_files(study: Study) -> Iterator[str]:
    if not study.has_noisy_files:
        yield "The noisy images are drawn inside the jobs; `keep_noisy: true` keeps them as files."


def _budgets(study: Study, left: list[set[str]]) -> Iterator[str]:
    for label in (label for label, run_group in study.methods.items() if run_group.is_searched):
        pairs = zip(study.run_groups, left, strict=True)
        rounds = [
            (run_group, hashes)
            for run_group, hashes in pairs
            if run_group.label == label and run_group.role == "trials"
        ]
        levels = len({run_group.cases[0].noise for run_group, _ in rounds})
        budget = sum(run_group.size for run_group, _ in rounds) // levels
        due = sum(
            run_group.size
            if run_group.is_undecided
            else len({RunHash.parse(run_hash).method_setting for run_hash in hashes})
            for run_group, hashes in rounds
        )
        where = f" at each of {levels} noise levels" if levels > 1 else ""
        yield (
            f"Search for {label}: a budget of {counted(budget, 'trial')}{where}, in rounds of "
            f"{ROUND_SIZE}. Still to do: {counted(due, 'trial')}."
        )
