"""A plan is the batches that are left of a study. A batch is runs of one series."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, product, starmap
from typing import Any

from pwmf.core.atomic import write_text
from pwmf.core.sources import digest
from pwmf.study.plan.choosing import PROPOSALS
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.results.image_files import remove_outdated_images
from pwmf.study.results.provenance import present_software
from pwmf.study.spec.model import Case, Run, Study, as_plain
from pwmf.study.spec.values import Settings


@dataclass(frozen=True)
class Batch:
    """Runs of one series, and the time that they are expected to take."""

    series: int
    spans: list[list[int]]
    """The numbers of the runs in their series, as [start, stop) pairs."""
    seconds: float
    minutes: int
    """The time limit for a cluster."""
    stage: int = 0
    """A stage waits for the one before it, whose scores choose its settings."""

    def __len__(self) -> int:
        return sum(stop - start for start, stop in self.spans)

    def runs(self, study: Study) -> Iterator[Run]:
        return map(study.series[self.series].run, chain.from_iterable(starmap(range, self.spans)))

    def cases(self, study: Study) -> list[Case]:
        series = study.series[self.series]
        if series.size:  # its spans may be revised
            return list(series.cases)
        each = len(series) // len(series.cases)
        numbers = {n for a, b in self.spans for n in range(a // each, (b - 1) // each + 1)}
        return [series.cases[number] for number in sorted(numbers)]


@dataclass(frozen=True)
class Plan:
    """What is left of a study. With work/study.json, it is all that a cluster node reads."""

    made_from: str
    """Names this plan among all that the folder has had. The names of its batches hold it."""
    batches: dict[str, Batch]
    study_key: str = ""
    finished: list[str] = field(default_factory=list)
    """The names of the archives that hold runs of the study."""
    complete: list[str] = field(default_factory=list)
    """The names of the jobs that had written their archives when the plan was made."""
    replaced: list[str] = field(default_factory=list)
    """The names of the jobs whose runs are to be computed again by force."""
    notes: list[str] = field(default_factory=list)
    retries: int = 0
    """How often Snakemake will try a failed job again."""
    software: dict[str, Any] = field(default_factory=dict)
    time: float = 0.0
    jobs: dict[str, list[str]] = field(default_factory=dict)
    """The batches of each job, which is named after its first. Short ones may share a job."""
    outdated_inputs: list[str] = field(default_factory=list)
    """The keys of the stored runs' inputs that have changed."""
    choices: dict[str, list[Settings]] = field(default_factory=dict)
    """The settings that are chosen so far, by the number of their series."""
    proposals: dict[str, Any] = field(default_factory=dict)
    """The sampler's answers that the folder does not have yet."""

    def jobs_of_stage(self, stage: int) -> list[str]:
        return [job for job in self.jobs if self.batches[job].stage == stage]

    @property
    def outcome_key(self) -> str:
        """Stands for the runs that the study will have once the plan is carried out."""
        archives = sorted([*self.finished, *(f"{batch}.npz" for batch in self.batches)])
        return digest(self.study_key, self.made_from, archives, self.outdated_inputs)

    def save(self, folder: ResultsFolder) -> None:
        """Write work/plan.json, and set aside the runs that it replaces, with their pictures."""
        folder.runs.mkdir(parents=True, exist_ok=True)
        replace(self, software=present_software(), time=time.time()).write(folder)
        folder.save_input_status(self.outdated_inputs)
        if self.replaced or self.outdated_inputs:
            remove_outdated_images(folder, all_pictures=bool(self.replaced))
        for name, kind in product(self.replaced, ("npz", "jsonl")):
            with suppress(FileNotFoundError):
                (folder.runs / f"{name}.{kind}").replace(folder.runs / f"{name}.{kind}.discarded")

    def write(self, folder: ResultsFolder) -> None:
        if self.proposals:
            known = read_record(folder.path / PROPOSALS)
            write_text(folder.path / PROPOSALS, json.dumps(known | self.proposals))
        text = json.dumps(replace(self, proposals={}), default=as_plain)
        write_text(folder.work / "plan.json", text)

    @classmethod
    def load(cls, folder: ResultsFolder) -> "Plan":
        """Read the folder's latest plan, which is empty if it has had none."""
        data = read_record(folder.work / "plan.json")
        data["batches"] = {name: Batch(**it) for name, it in data.get("batches", {}).items()}
        return cls(data.pop("made_from", "none"), **data)
