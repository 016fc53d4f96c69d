"""The jobs of the rule `measure`. The study alone fixes them, whatever is stored of its runs.

There is one for each method and noise level. If that one would be long, or is a search, it comes
after jobs that do parts of it. If a study would have very many short ones, they share their work.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pwmf.core.errors import InputError, unknown
from pwmf.study.plan.costs import run_seconds
from pwmf.study.results.names import level_name, score_folders
from pwmf.study.spec.model import RunGroup, Study
from pwmf.study.spec.noise_level import Noise

MAX_JOBS = 20_000

_MANY_JOBS = 1000
"""A study that would have more than this puts short noise levels together."""
_PART_SECONDS = (20.0, 60.0)
_PARTS_OF_A_SHORT_LEVEL = 8
"""Shorter parts let a level of a few minutes use a few cores."""
_SHARE_OF_TIME_LIMIT = 0.25
_PARTS_ON_A_GUESS = 200
"""The most for a user's method, whose speed the study does not tell."""


class Batch(NamedTuple):
    """Runs of one run group."""

    group_number: int
    cases: tuple[int, ...]
    """The numbers of some of the run group's cases."""
    runs: range | None = None
    """The numbers of the runs among those on these cases, if it has not all of them."""

    def of(self, study: Study) -> RunGroup:
        return study.run_groups[self.group_number].share(self.cases, self.runs)


@dataclass(frozen=True)
class MeasureJob:
    """One job, which writes scores/NAME.csv."""

    name: str
    label: str
    computed: tuple[Batch, ...]
    """The runs that it does, unless they are stored."""
    listed: tuple[Batch, ...]
    """The runs in its file, which include those of its parts."""
    after: tuple[str, ...] = ()
    """The jobs that must end first: its parts, or the round before it."""
    seconds: float = 0.0
    """A guess at the time of its own runs."""


class MeasureJobs:
    """Finds a study's jobs. Those of a method are worked out when one of them is first needed."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.folders = score_folders(list(study.methods))
        """Each label's folder in scores/."""
        self._by_label: dict[str, _MethodJobs] = {}
        if study.batch_size and self._run_count > MAX_JOBS * study.batch_size:
            raise InputError(
                f"batch_size {study.batch_size} makes more than {MAX_JOBS:,} jobs, the limit; "
                "raise it"
            )

    def __iter__(self) -> Iterator[MeasureJob]:
        """Yield the jobs that the whole study needs, each after those that it waits for."""
        return (job for label in self.folders for job in self._of(label).jobs.values())

    def last(self) -> list[str]:
        """Return the names of the jobs whose files hold each run once."""
        return [name for label in self.folders for name in self._of(label).last]

    def last_at(self, label: str, levels: list[Noise]) -> list[str]:
        """Return those of `last` that hold a method's runs at some noise levels."""
        holders = self._of(label).holders
        names = (holders.get(level_name(noise)) for noise in levels)
        return list(dict.fromkeys(name for name in names if name))

    def named(self, name: str) -> MeasureJob:
        folder = name.partition("/")[0]
        return self._of(self.label_of(folder)).named(name)

    def is_needed(self, job: MeasureJob) -> bool:
        """Whether the whole study needs a job, which is not so for a level that shares another."""
        return job.name in self._of(job.label).jobs

    def label_of(self, folder: str) -> str:
        labels = {name: label for label, name in self.folders.items()}
        if folder not in labels:
            raise InputError(f"study {self._study.name}: {unknown('method', folder, labels)}")
        return labels[folder]

    def _of(self, label: str) -> "_MethodJobs":
        if label not in self._by_label:
            runs = sum(
                len(run_group) for run_group in self._study.run_groups if run_group.label == label
            )
            allowed = max(1, MAX_JOBS * runs // (2 * self._run_count))
            self._by_label[label] = _MethodJobs(
                self._study, label, self.folders[label], allowed, self._has_many
            )
        return self._by_label[label]

    @cached_property
    def _run_count(self) -> int:
        return sum(map(len, self._study.run_groups))

    @cached_property
    def _has_many(self) -> bool:
        levels = (
            len({case.noise for case in run_group.cases}) for run_group in self._study.run_groups
        )
        return sum(levels) > _MANY_JOBS


class _MethodJobs:
    """The jobs of one label. Runs are weighed by their seconds, or with `batch_size` as 1 each."""

    def __init__(
        self, study: Study, label: str, folder: str, allowed: int, shares_levels: bool
    ) -> None:
        self._study, self._label, self._folder = study, label, folder
        self._run_groups = {
            n: run_group for n, run_group in enumerate(study.run_groups) if run_group.label == label
        }
        self._seconds = {
            number: run_seconds(run_group, study.all_scores).reshape(len(run_group.cases), -1)
            for number, run_group in self._run_groups.items()
        }
        total = sum(seconds.sum() for seconds in self._seconds.values())
        if study.methods[label].denoiser.is_users:
            allowed = min(allowed, _PARTS_ON_A_GUESS)
        self._least_seconds = total / allowed
        self._levels = self._batches_by_level()
        self.jobs: dict[str, MeasureJob] = {}
        self.last: list[str] = []
        self.holders: dict[str, str] = {}
        """For each noise level, the one of `last` that has its runs."""
        for name, levels in (
            self._groups() if shares_levels else ((level, [level]) for level in self._levels)
        ):
            self._add(f"{folder}/{name}", levels)

    def named(self, name: str) -> MeasureJob:
        level = name.partition("/")[2]
        if name in self.jobs:
            return self.jobs[name]
        if level not in self._levels:
            problem = unknown("noise level", level, [*self._levels][:1000])[:1000]
            raise InputError(f"study {self._study.name}: {self._label}: {problem}")
        return MeasureJob(name, self._label, (), tuple(self._levels[level]), (self.holders[level],))

    def _batches_by_level(self) -> dict[str, list[Batch]]:
        levels = defaultdict(list)
        for number, run_group in self._run_groups.items():
            cases = defaultdict(list)
            for place, case in enumerate(run_group.cases):
                cases[case.noise].append(place)
            for noise, places in cases.items():
                levels[level_name(noise)].append(Batch(number, tuple(places)))
        return dict(levels)

    def _groups(self) -> Iterator[tuple[str, list[str]]]:
        """Yield consecutive levels that together fill a job in each of their rounds."""
        group, weight = [], 0.0
        for number, (level, batches) in enumerate(self._levels.items(), 1):
            group.append(level)
            weight += self._weights(batches).sum() / len(self._rounds(batches))
            if weight >= self._part_weight(0) or number == len(self._levels):
                first = number - len(group) + 1
                yield f"levels{first}-{number}" if len(group) > 1 else level, group
                group, weight = [], 0.0

    def _add(self, name: str, levels: list[str]) -> None:
        batches = [batch for level in levels for batch in self._levels[level]]
        rounds, parts, before = self._rounds(batches), list[MeasureJob](), tuple[str, ...]()
        for round_number, of_round in enumerate(rounds, 1):
            shares = list(self._split(_joined(of_round)))
            for number, (share, seconds) in enumerate(shares, 1):
                words = [f"round{round_number}"] * (len(rounds) > 1)
                words += [f"part{number}"] * (len(shares) > 1)
                part = f"{name}/{'_'.join(words)}"
                parts.append(MeasureJob(part, self._label, share, share, before, seconds))
            before = tuple(part.name for part in parts[-len(shares) :])
        # The job with the level's own name does the last round too, unless that has parts.
        last = parts.pop() if len(before) == 1 else MeasureJob(name, self._label, (), ())
        after = tuple(part.name for part in parts)
        last = replace(last, name=name, listed=_joined(batches), after=after)
        self.jobs |= {job.name: job for job in (*parts, last)}
        self.last.append(name)
        self.holders |= dict.fromkeys(levels, name)

    def _rounds(self, batches: list[Batch]) -> list[list[Batch]]:
        """Group batches by when they can start. One with chosen settings follows its sources."""
        rounds, count = defaultdict(list), Counter[Noise]()
        for batch in batches:
            run_group = self._run_groups[batch.group_number]
            noise = run_group.cases[batch.cases[0]].noise
            rounds[count[noise] if run_group.size else 0].append(batch)
            count[noise] += run_group.role in ("grid", "trials")
        return [rounds[number] for number in sorted(rounds)]

    def _split(self, batches: tuple[Batch, ...]) -> Iterator[tuple[tuple[Batch, ...], float]]:
        """Yield each part's batches and seconds."""
        seconds, size = self._run_seconds(batches), self._study.batch_size
        if size:
            cuts = np.arange(size, len(seconds), size)
        else:
            count = max(1, round(seconds.sum() / self._part_weight(seconds.sum())))
            shares = np.linspace(0, seconds.sum(), min(count, len(seconds)) + 1)
            cuts = np.searchsorted(seconds.cumsum() - seconds / 2, shares[1:-1])
        lengths = [
            len(batch.cases) * self._seconds[batch.group_number].shape[1] for batch in batches
        ]
        firsts = np.cumsum([0, *lengths[:-1]]).tolist()
        for start, stop in pairwise(sorted({0, *cuts.tolist(), len(seconds)})):
            share = tuple(
                batch._replace(runs=range(max(start - first, 0), min(stop - first, length)))
                for batch, first, length in zip(batches, firsts, lengths, strict=True)
                if first < stop and start < first + length
            )
            yield share, float(seconds[start:stop].sum())

    def _part_weight(self, seconds: float) -> float:
        """Return the weight of one part, for work of so many seconds."""
        if self._study.batch_size:
            return self._study.batch_size
        limit = 60 * self._study.methods[self._label].denoiser.resources.get("runtime", math.inf)
        usual = float(np.clip(seconds / _PARTS_OF_A_SHORT_LEVEL, *_PART_SECONDS))
        return max(min(usual, _SHARE_OF_TIME_LIMIT * limit), self._least_seconds)

    def _run_seconds(self, batches: Iterable[Batch]) -> np.ndarray:
        return np.concatenate(
            [self._seconds[batch.group_number][list(batch.cases)].ravel() for batch in batches]
        )

    def _weights(self, batches: list[Batch]) -> np.ndarray:
        seconds = self._run_seconds(batches)
        return np.ones_like(seconds) if self._study.batch_size else seconds


def _joined(batches: list[Batch]) -> tuple[Batch, ...]:
    """Return one batch for each run group, in the order of the study."""
    cases = defaultdict[int, list[int]](list)
    for batch in batches:
        cases[batch.group_number] += batch.cases
    return tuple(
        Batch(group_number, tuple(sorted(cases[group_number]))) for group_number in sorted(cases)
    )
