"""Which stored runs are repeated, to check that the others still hold in a changed folder."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pwmf.study.results.store import Store, StoredRuns
from pwmf.study.results.unchecked import Unchecked
from pwmf.study.spec.model import Run, Series, Study
from pwmf.study.spec.run_hash import RunKey


@dataclass
class CheckedRun:
    """One run that stands for those of its label, noise model and state of the folder."""

    series: Series
    key: str
    holder: StoredRuns
    jobs: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The stored jobs that it stands for, with the keys of their runs that the study has."""

    @cached_property
    def run(self) -> Run:
        return next(run for run in self.series.runs() if run.key == self.key)

    def stored(self, column: str) -> Any:
        """Return a measurement of the stored run."""
        return self.holder.columns[column][self.holder.keys.index(self.key)]


def labels_by_check(study: Study) -> dict[str, list[str]]:
    """Labels of one method may share runs, so they share a check, named after the first."""
    labels = defaultdict(list)
    for label, series in study.methods.items():
        labels[series.denoiser.identity].append(label)
    return {each[0]: each for each in labels.values()}


def samples_of(series: Iterable[Series], store: Store, unchecked: Unchecked) -> list[CheckedRun]:
    """Return the runs to repeat for some series. There is most often one for each label."""
    jobs = [job for job in store.jobs if job.inputs and job.path.stem in unchecked.jobs]
    wanted = defaultdict(list)
    for each in series if jobs else ():
        models = {it.key: it.noise.model if it.noise.is_users else "" for it in each.cases}
        for key in each.run_keys():
            wanted[key].append((each, models[RunKey.parse(key).case]))
    samples: dict[tuple[str, str, str], CheckedRun] = {}
    for job in jobs:
        state = unchecked.jobs[job.path.stem]
        for key in _most_telling_first(job):
            for each, model in wanted.get(key, ()) if key in store.inputs_of else ():
                if (kind := (each.label, model, state)) not in samples:
                    samples[kind] = CheckedRun(each, key, job)
                samples[kind].jobs[job.path.stem].add(key)
    return list(samples.values())


def _most_telling_first(job: StoredRuns) -> list[str]:
    """Start with the best setting on the job's first image, since a poor one may do nothing.

    That image also came before any edit during the job, and any state that the method keeps.
    """
    draws = [(key.case, key.seed) for key in map(RunKey.parse, job.keys)]
    ranks = [
        (draw != draws[0], -psnr)
        for draw, psnr in zip(draws, job.columns.get("psnr", ()), strict=True)
    ]
    return [key for _, key in sorted(zip(ranks, job.keys, strict=True), key=lambda pair: pair[0])]
