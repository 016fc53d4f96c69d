"""Which stored runs are repeated, to check that the others still hold in a changed folder."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pwmf.study.results.store import Store, StoredRuns
from pwmf.study.results.unchecked import UncheckedRuns
from pwmf.study.spec.model import Run, RunGroup, Study
from pwmf.study.spec.run_hash import RunHash


@dataclass
class CheckedRun:
    """One run that stands for those of its label, noise model and state of the folder."""

    run_group: RunGroup
    run_hash: str
    holder: StoredRuns
    jobs: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The stored jobs that it stands for, with the hashes of their runs that the study has."""

    @cached_property
    def run(self) -> Run:
        return next(run for run in self.run_group.runs() if run.hash == self.run_hash)

    def stored(self, column: str) -> Any:
        """Return a measurement of the stored run."""
        return self.holder.columns[column][self.holder.hashes.index(self.run_hash)]


def labels_by_check(study: Study) -> dict[str, list[str]]:
    """Labels of one method may share runs, so they share a check, named after the first."""
    labels = defaultdict(list)
    for label, run_group in study.methods.items():
        labels[run_group.denoiser.identity].append(label)
    return {group[0]: group for group in labels.values()}


def samples_of(
    run_groups: Iterable[RunGroup], store: Store, unchecked: UncheckedRuns
) -> list[CheckedRun]:
    """Return the runs to repeat for some run groups. There is most often one for each label."""
    jobs = [job for job in store.jobs if job.inputs and job.path.stem in unchecked.jobs]
    wanted = defaultdict(list)
    for run_group in run_groups if jobs else ():
        models = {
            case.hash: case.noise.model if case.noise.is_users else "" for case in run_group.cases
        }
        for run_hash in run_group.run_hashes():
            wanted[run_hash].append((run_group, models[RunHash.parse(run_hash).case]))
    samples: dict[tuple[str, str, str], CheckedRun] = {}
    for job in jobs:
        state = unchecked.jobs[job.path.stem]
        for run_hash in _most_telling_first(job):
            for run_group, model in wanted.get(run_hash, ()) if run_hash in store.inputs_of else ():
                if (kind := (run_group.label, model, state)) not in samples:
                    samples[kind] = CheckedRun(run_group, run_hash, job)
                samples[kind].jobs[job.path.stem].add(run_hash)
    return list(samples.values())


def _most_telling_first(job: StoredRuns) -> list[str]:
    """Start with the best setting on the job's first image, since a poor one may do nothing.

    That image also came before any edit during the job, and any state that the method keeps.
    """
    draws = [(run_hash.case, run_hash.seed) for run_hash in map(RunHash.parse, job.hashes)]
    ranks = [
        (draw != draws[0], -psnr)
        for draw, psnr in zip(draws, job.columns.get("psnr", ()), strict=True)
    ]
    return [
        run_hash
        for _, run_hash in sorted(zip(ranks, job.hashes, strict=True), key=lambda pair: pair[0])
    ]
