"""Finished runs, kept under their hashes in work/runs/ and never deleted.

A job adds each run to a journal as soon as it is finished, and at the end packs the journal into an
archive. Their names start with the method and the noise level, so a job need not read them all.

The hash of a run that calls any code of the user's also names what it read. The run counts only
while those inputs are the same.
"""

import io
import json
import math
import os
import time
import uuid
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.disk import atomic_path, patiently
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.study.results.earlier.hashes import EarlierRuns
from pwmf.study.results.earlier.opening import is_earlier, may_hold
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import Inputs, PresentFiles
from pwmf.study.spec.denoisers import Denoiser, identity_of
from pwmf.study.spec.model import RunGroup
from pwmf.study.spec.run_hash import RunHash
from pwmf.study.spec.stored import as_plain, from_plain

# The files that users' methods write themselves, whose changes make no run out of date.


About = dict[str, Any]
"""What a job has stored of itself."""

_CLOCK_MARGIN_SECONDS = 2


class OwnFiles:
    """What each method was seen to write, in each plan."""

    def __init__(self, jobs: list[About]) -> None:
        self._written: dict[str, dict[float, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._ended: dict[float, float] = defaultdict(float)
        self._ever: dict[str, set[str]] = defaultdict(set)
        self._by_any = {name for job in jobs for name in job.get("written", ())}
        for job in (job for job in jobs if job.get("written")):
            method, plan = _method_and_plan(job)
            self._written[method][plan].update(job["written"])
            self._ever[method].update(job["written"])
            self._ended[plan] = max(self._ended[plan], job["ended"] or job.get("since", 0))

    def written_by(self, method: str) -> set[str]:
        return self._ever[method]

    def changed(self, job: About, inputs: Inputs, present: PresentFiles) -> list[str]:
        """Return the inputs of a job's run that somebody other than the method has changed."""
        method, plan = _method_and_plan(job)
        written = self._written[method]

        def is_own_doing(name: str) -> bool:
            if name in inputs.only_named:  # such as the log of another job, in the same folder
                plans = [when for when, names in written.items() if name in names]
                return bool(plans) and (max(plans) >= plan or present.is_absent(name))
            # Jobs run side by side, so one may have read what another then wrote again.
            latest = self._ended[plan] + _CLOCK_MARGIN_SECONDS
            return name in written.get(plan, ()) and present.modified(name) <= latest

        changed = present.changed(inputs, written=self._by_any)
        return [name for name in changed if not is_own_doing(name)]


def _method_and_plan(job: About) -> tuple[str, float]:
    return identity_of(job["method"], job["causes"]), job["planned"]


# The stored runs.


PARAMETER = "parameter:"
"""Starts the stored name of a parameter's column."""

_DAMAGE = (EOFError, KeyError, ValueError, TypeError, zipfile.BadZipFile, zlib.error)
_CHANGES_KEPT = 4
"""Enough to name a few, and to say that there are more."""
_SYNC_SECONDS = 5.0
_SEVERAL_LEVELS = "levels"


@dataclass
class StoredRuns:
    """What one job has stored."""

    path: Path
    hashes: list[str]
    """Those of the finished runs."""
    packed_columns: bytes
    about: dict[str, Any] = field(default_factory=dict)
    """What the job said of itself and of its method. Format version 1 has nothing here."""

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The measurements, by name, in the order of `keys`."""
        return json.loads(self.packed_columns)

    @cached_property
    def inputs(self) -> dict[str, Inputs]:
        """What its runs have read, by hash."""
        return {
            inputs_hash: from_plain(Inputs, record)
            for inputs_hash, record in self.about.get("inputs", {}).items()
        }

    @property
    def failures(self) -> dict[str, dict[str, str]]:
        return self.about.get("failures", {})

    def write_archive(self, path: Path) -> None:
        texts = {"runs": json.dumps(self.hashes).encode(), "columns": self.packed_columns}
        texts["about"] = json.dumps(self.about).encode()
        arrays: dict[str, Any] = {
            name: np.frombuffer(value, np.uint8) for name, value in texts.items()
        }
        with atomic_path(path) as partial:
            np.savez_compressed(partial, **arrays)

    def rename(self, earlier: EarlierRuns) -> None:
        """Give the runs of an earlier format today's hashes."""
        self.hashes = list(map(earlier.renamed, self.hashes))
        if self.inputs:
            parts, cases = earlier.format3_parts, self.about["cases"]
            self.about["cases"] = {parts.get(case, case): name for case, name in cases.items()}
            self.about["failures"] = {
                earlier.renamed(run_hash): failure for run_hash, failure in self.failures.items()
            }


class Journal:
    """The record that a job keeps as it works: one line of JSON for each event."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._synced = time.monotonic()
        self._inputs_stored: set[str] = set()
        self._latest_inputs: Inputs | None = None

    @classmethod
    def begin(cls, folder: ResultsFolder, run_group: RunGroup) -> "Journal":
        """Return a new journal for runs of a run group."""
        levels = _level_tags(run_group)
        level = levels.pop() if len(levels) == 1 else _SEVERAL_LEVELS
        folder.runs.mkdir(parents=True, exist_ok=True)
        name = f"{method_tag(run_group.denoiser)}_{level}_{uuid.uuid4().hex[:12]}"
        return cls(folder.runs / f"{name}.jsonl")

    def add(self, **event: Any) -> None:
        # The leading line break ends whatever a killed job left half written.
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(event))
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def add_inputs(self, inputs: Inputs) -> None:
        """Store what a run has read. What it shares with the run before it is stored once."""
        before, self._latest_inputs = self._latest_inputs, inputs
        if inputs.hash in self._inputs_stored:
            return
        base = inputs.shared_with(before) if before else inputs
        records = {inputs.hash: inputs.beyond(base)} if base.hash != inputs.hash else {}
        records = ({} if base.hash in self._inputs_stored else {base.hash: base}) | records
        self.add(inputs={inputs_hash: as_plain(record) for inputs_hash, record in records.items()})
        self._inputs_stored.update(records)

    def pack(self) -> None:
        """Put an archive of the same name and content in its place."""
        read_stored(self.path).write_archive(self.path.with_suffix(".npz"))
        self.path.unlink()


class Store:
    """All that the jobs of a folder have stored, oldest first, under the hashes of its study.

    A damaged file is passed over and named in `problems`. One that the system will not read may
    yet hold finished runs, so with `strict` that is an error. With `present`, the inputs of runs
    are compared with the files as they are now. Without it, the last such comparison holds, as it
    does after a plan of the time `compared_at`, but for the jobs that an earlier call left running.
    """

    def __init__(
        self,
        folder: ResultsFolder,
        *,
        strict: bool,
        only: set[str] | None = None,
        present: PresentFiles | None = None,
        compared_at: float = 0.0,
    ) -> None:
        self.problems: list[str] = []
        self.jobs: list[StoredRuns] = []
        self.inputs_of: dict[str, str] = {}
        """For each run that counts and was observed, the hash of what it read."""
        self.outdated: dict[str, tuple[StoredRuns, list[str]]] = {}
        """For each run that no longer counts, its latest job and the inputs that have changed."""
        recorded = folder.input_status["outdated"] if compared_at or not present else ()
        self.outdated_inputs: set[str] = set(recorded)
        self._strict = strict
        for name in sorted(job_names(folder) if only is None else only):
            # The archive comes last too, as it may have taken the journal's place this moment.
            paths = (folder.runs / f"{name}.{kind}" for kind in ("npz", "jsonl", "npz"))
            if stored := next(filter(None, map(self._read, paths)), None):
                if is_earlier(name, stored.about):
                    stored.rename(folder.earlier)
                self.jobs.append(stored)
        self.jobs.sort(key=lambda stored: stored.about.get("time", 0))
        self.own_files = OwnFiles([job.about for job in self.jobs])
        observed = [job for job in self.jobs if job.inputs]
        later = [job for job in observed if not compared_at or _overlaps(job, compared_at)]
        changed = self._changed_inputs(later, present) if present else {}
        self.outdated_inputs |= {inputs_hash for inputs_hash, names in changed.items() if names}
        for job in observed:
            for number, run_hash in enumerate(map(RunHash.parse, job.hashes)):
                if run_hash.inputs in self.outdated_inputs:
                    self.outdated[run_hash.planned] = job, changed.get(run_hash.inputs, [])
                elif run_hash.inputs:
                    job.hashes[number] = run_hash.planned
                    self.inputs_of[run_hash.planned] = run_hash.inputs

    @cached_property
    def finished(self) -> set[str]:
        return {run_hash for job in self.jobs for run_hash in job.hashes}

    def read_by(self, runs: Iterable[str]) -> list[Inputs]:
        """Return records that together have all that some runs read."""
        found: dict[str, Inputs] = {}
        for inputs_hash in map(self.inputs_of.get, runs):
            while inputs_hash and inputs_hash not in found:
                found[inputs_hash] = self._inputs[inputs_hash]
                inputs_hash = found[inputs_hash].base
        return list(found.values())

    @cached_property
    def _inputs(self) -> dict[str, Inputs]:
        return {
            inputs_hash: inputs for job in self.jobs for inputs_hash, inputs in job.inputs.items()
        }

    def without_call(self, planned: float) -> "Store":
        """Return the store as it was before the jobs of one plan."""
        before = copy(self)
        before.jobs = [job for job in self.jobs if job.about.get("planned") != planned]
        for name in ("finished", "_current_failures"):
            vars(before).pop(name, None)
        return before

    def lasting_failures(self, run_group: RunGroup) -> set[str]:
        """Return the hashes of the failed runs of a search's round that are not tried again.

        A failed trial is a result, from which later rounds have learnt. But if a whole round has
        failed, the cause is more likely the machine than the settings.
        """
        if run_group.role != "trials" or not (count := len(run_group.method_settings)):
            return set()
        hashes = list(run_group.run_hashes())
        has_success = any(self.finished.issuperset(hashes[first::count]) for first in range(count))
        return (
            (self._current_failures.intersection(hashes) - self.finished) if has_success else set()
        )

    @cached_property
    def _current_failures(self) -> set[str]:
        jobs = (job for job in self.jobs if self.outdated_inputs.isdisjoint(job.inputs))
        return {run_hash for job in jobs for run_hash in job.failures}

    def _changed_inputs(
        self, jobs: list[StoredRuns], present: PresentFiles
    ) -> dict[str, list[str]]:
        changed: dict[str, list[str]] = {}
        for job in jobs:
            for inputs_hash, inputs in job.inputs.items():
                own = self.own_files.changed(job.about, inputs, present)
                changed[inputs_hash] = sorted({*changed.get(inputs.base, ()), *own})[:_CHANGES_KEPT]
        return changed

    def _read(self, path: Path) -> StoredRuns | None:
        if any(problem.startswith(f"{path} ") for problem in self.problems):
            return None
        try:
            return read_stored(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            problem = f"{path} cannot be read ({error.strerror or error})"
            if self._strict:
                advice = "Run the command again; or move the file away, to compute its runs anew"
                raise InputError(f"{problem}. {advice}") from None
        except _DAMAGE:
            problem = f"{path} is damaged"
        self.problems.append(f"{problem}. It is left as it is, and its runs do not count.")
        return None


def _overlaps(job: StoredRuns, planned: float) -> bool:
    return job.about["planned"] != planned and (job.about["ended"] or math.inf) > planned


def job_names(folder: ResultsFolder) -> set[str]:
    """Return the names of the jobs that have stored something."""
    return {path.stem for path in folder.runs.glob("[!.]*") if path.suffix in (".npz", ".jsonl")}


def set_aside(folder: ResultsFolder, jobs: Iterable[str]) -> None:
    """Rename what some jobs have stored, so that it no longer counts."""
    for name, kind in product(jobs, ("npz", "jsonl")):
        with suppress(FileNotFoundError):
            (folder.runs / f"{name}.{kind}").replace(folder.runs / f"{name}.{kind}.discarded")


def jobs_with_runs_of(folder: ResultsFolder, run_groups: Iterable[RunGroup]) -> set[str]:
    """Return those of `job_names` that may have runs of some run groups."""
    starts, denoisers = set[str](), {}
    for run_group in run_groups:
        tag = method_tag(run_group.denoiser)
        starts |= {f"{tag}_{level}" for level in (*_level_tags(run_group), _SEVERAL_LEVELS)}
        denoisers[tag] = run_group.denoiser
    return {
        name
        for name in job_names(folder)
        if name.rpartition("_")[0] in starts
        or any(may_hold(name, denoiser) for denoiser in denoisers.values())
    }


def has_method(job: str, denoiser: Denoiser) -> bool:
    """Whether one of `job_names` may have runs of a method."""
    return job.partition("_")[0] == method_tag(denoiser) or may_hold(job, denoiser)


def method_tag(denoiser: Denoiser) -> str:
    """Return what the names of a method's archives start with, before the first underscore."""
    return digest(denoiser.identity)[:8] if denoiser.is_users else denoiser.name


def _level_tags(run_group: RunGroup) -> set[str]:
    return {digest(noise.identity)[:8] for noise in {case.noise for case in run_group.cases}}


def read_stored(path: Path) -> StoredRuns:
    """Read an archive or a journal."""
    content = patiently(path.read_bytes)
    if path.suffix == ".jsonl":
        return _parse_journal(path, content)
    with np.load(io.BytesIO(content)) as archive:
        about = json.loads(archive["about"].tobytes()) if "about" in archive else {}
        hashes = json.loads(archive["runs"].tobytes())
        return StoredRuns(path, hashes, archive["columns"].tobytes(), about)


def _parse_journal(path: Path, content: bytes) -> StoredRuns:
    rows: dict[str, dict[str, Any]] = {}
    about: dict[str, Any] = {"failures": {}, "seconds": 0.0, "pixels": 0, "longest": 0.0}
    for line in content.splitlines():
        with suppress(ValueError, TypeError, AttributeError):
            event = json.loads(line)
            if "run" in event:
                about["current"] = None
            if "row" in event:
                rows[event["run"]] = event["row"]
                about["failures"].pop(RunHash.parse(event["run"]).planned, None)
            elif "failure" in event:
                about["failures"][event["run"]] = event["failure"]
            elif event.keys() == {"inputs"}:
                about.setdefault("inputs", {}).update(event["inputs"])
            elif "written" in event:
                for kind, names in event.items():
                    about.setdefault(kind, []).extend(names)
            elif "spent" not in event:
                about |= event
            if "spent" in event:  # on a run that finished, or that was cut short
                about["seconds"] += event["spent"]
                about["pixels"] += event["pixels"]
                about["longest"] = max(about["longest"], event["spent"])
    measured = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {name: [row.get(name) for row in rows.values()] for name in measured}
    return StoredRuns(path, list(rows), json.dumps(columns).encode(), about)
