"""Finished runs, kept under their keys in work/runs/ and never deleted.

A job adds each run to a journal as soon as it is finished, and at the end packs the journal into an
archive. The journal stays until the archive has been collected, since a cluster may start the job
again.

A run that calls any code of the user's is stored as KEY@INPUTS, where the second part names what it
read. It counts only while those inputs are the same.
"""

import io
import json
import os
import time
import zipfile
import zlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.atomic import atomic_path
from pwmf.core.errors import InputError
from pwmf.core.patience import patiently
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.format2 import renamer
from pwmf.study.results.inputs import Inputs, PresentFiles
from pwmf.study.results.own_files import OwnFiles
from pwmf.study.spec.model import Series

PARAMETER = "parameter:"
"""Starts the stored name of a parameter's column."""

_DAMAGE = (EOFError, KeyError, ValueError, TypeError, zipfile.BadZipFile, zlib.error)
_SYNC_SECONDS = 5.0


@dataclass
class StoredRuns:
    """What one job has stored."""

    path: Path
    keys: list[str]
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
        """What its runs have read, by key."""
        return {key: Inputs(**it) for key, it in self.about.get("inputs", {}).items()}

    @property
    def failures(self) -> dict[str, dict[str, str]]:
        return self.about.get("failures", {})


class Journal:
    """The record that a job keeps as it works: one line of JSON for each event."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._synced = time.monotonic()

    def add(self, **event: Any) -> None:
        # The leading line break ends whatever a killed job left half written.
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(event))
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def pack(self) -> None:
        """Write an archive of the same name and content."""
        stored = read_stored(self.path)
        texts = {"runs": json.dumps(stored.keys).encode(), "columns": stored.packed_columns}
        texts["about"] = json.dumps(stored.about).encode()
        arrays: dict[str, Any] = {name: np.frombuffer(x, np.uint8) for name, x in texts.items()}
        with atomic_path(self.path.with_suffix(".npz")) as partial:
            np.savez_compressed(partial, **arrays)


class Store:
    """All that the jobs of a folder have stored, oldest first, under the keys of its study.

    A damaged file is passed over and named in `problems`. One that the system will not read may
    yet hold finished runs, so with `strict` that is an error. With `present`, the inputs of runs
    are compared with the files as they are now. Without it, the last such comparison holds.
    """

    def __init__(
        self,
        folder: ResultsFolder,
        *,
        strict: bool,
        only: set[str] | None = None,
        present: PresentFiles | None = None,
    ) -> None:
        self.problems: list[str] = []
        self.jobs: list[StoredRuns] = []
        self.inputs_of: dict[str, Inputs] = {}
        """For each run that counts and was observed, what it read."""
        self.outdated: dict[str, tuple[StoredRuns, list[str]]] = {}
        """For each run that no longer counts, its latest job and the inputs that have changed."""
        self.outdated_inputs: set[str] = set(() if present else folder.input_status["outdated"])
        self._strict, rename = strict, renamer(folder.study)
        for name in sorted(job_names(folder) if only is None else only):
            # The archive comes last too, as it may have taken the journal's place this moment.
            paths = (folder.runs / f"{name}.{kind}" for kind in ("npz", "jsonl", "npz"))
            if stored := next(filter(None, map(self._read, paths)), None):
                is_earlier = not stored.about or name.startswith("own-")
                stored.keys = list(map(rename, stored.keys)) if is_earlier else stored.keys
                self.jobs.append(stored)
        self.jobs.sort(key=lambda stored: stored.about.get("time", 0))
        self.own_files = OwnFiles([job.about for job in self.jobs])
        observed = [job for job in self.jobs if job.inputs]
        changed = self._changed_inputs(observed, present) if present else {}
        self.outdated_inputs |= {key for key, names in changed.items() if names}
        for job in observed:
            for number, (key, _, inputs) in enumerate(it.partition("@") for it in job.keys):
                if inputs in self.outdated_inputs:
                    self.outdated[key] = job, changed.get(inputs, [])
                elif inputs:
                    job.keys[number], self.inputs_of[key] = key, job.inputs[inputs]

    @cached_property
    def finished(self) -> set[str]:
        return {key for job in self.jobs for key in job.keys}

    def lasting_failures(self, series: Series) -> set[str]:
        """Return the keys of the failed runs of a search's round that are not tried again.

        A failed trial is a result, from which later rounds have learnt. But if a whole round has
        failed, the cause is more likely the machine than the settings.
        """
        if series.role != "trials" or not (count := len(series.variants)):
            return set()
        keys = list(series.run_keys())
        has_success = any(self.finished.issuperset(keys[first::count]) for first in range(count))
        return (self._current_failures.intersection(keys) - self.finished) if has_success else set()

    @cached_property
    def _current_failures(self) -> set[str]:
        jobs = (job for job in self.jobs if self.outdated_inputs.isdisjoint(job.inputs))
        return {key for job in jobs for key in job.failures}

    def _changed_inputs(
        self, jobs: list[StoredRuns], present: PresentFiles
    ) -> dict[str, list[str]]:
        changed: dict[str, list[str]] = {}
        in_plan: dict[float, set[str]] = defaultdict(set)
        for job in jobs:
            for key, inputs in job.inputs.items():
                changed[key] = self.own_files.changed(job.about, inputs, present)
                in_plan[job.about["planned"]].update(set(changed[key]) - set(inputs.only_named))
        # A file that one run made and others read, such as a cache, holds for its maker too.
        for job in jobs:
            made = sorted(in_plan[job.about["planned"]].intersection(job.about.get("written", ())))
            changed |= {key: changed[key] or made for key in job.inputs}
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


def job_names(folder: ResultsFolder) -> set[str]:
    """Return the names of the jobs that have stored something."""
    return {path.stem for path in folder.runs.glob("[!.]*") if path.suffix in (".npz", ".jsonl")}


def read_stored(path: Path) -> StoredRuns:
    """Read an archive or a journal."""
    content = patiently(path.read_bytes)
    if path.suffix == ".jsonl":
        return _parse_journal(path, content)
    with np.load(io.BytesIO(content)) as archive:
        about = json.loads(archive["about"].tobytes()) if "about" in archive else {}
        keys = json.loads(archive["runs"].tobytes())
        return StoredRuns(path, keys, archive["columns"].tobytes(), about)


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
                about["failures"].pop(event["run"].partition("@")[0], None)
            elif "failure" in event:
                about["failures"][event["run"]] = event["failure"]
            elif event.keys() == {"inputs"}:
                about.setdefault("inputs", {}).update(event["inputs"])
            elif event.keys() == {"written"}:
                about.setdefault("written", []).extend(event["written"])
            elif "spent" not in event:
                about |= event
            if "spent" in event:  # on a run that finished, or that was cut short
                about["seconds"] += event["spent"]
                about["pixels"] += event["pixels"]
                about["longest"] = max(about["longest"], event["spent"])
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {name: [row.get(name) for row in rows.values()] for name in names}
    return StoredRuns(path, list(rows), json.dumps(columns).encode(), about)
