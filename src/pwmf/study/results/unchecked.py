"""Which stored runs were made before the study's folder last changed: work/unchecked.json."""

import json
import os
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from pwmf.core.atomic import write_text
from pwmf.core.checksums import signature
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import FILE
from pwmf.study.results.listing import FolderState, Stamp
from pwmf.study.results.records import read_record
from pwmf.study.results.store import Store, job_names
from pwmf.study.spec.denoisers import identity_of
from pwmf.study.spec.stored import as_plain, from_plain, stored_as

_CLOCK_TICK_SECONDS = 0.01
"""The time of a file lags behind the clock by up to this."""


@stored_as("says confirmed is_stale started ended")
@dataclass(frozen=True)
class Finding:
    """The outcome of one method's check."""

    says: list[str]
    confirmed: list[str]
    """The stored jobs whose runs hold for the folder as it is now."""
    is_stale: bool
    """Whether any runs were set aside, to be computed again."""
    started: float
    ended: float


@stored_as("stamps jobs")
@dataclass(frozen=True)
class Unchecked:
    stamps: dict[str, Stamp] = field(default_factory=dict)
    """The study's folder when it was last looked at."""
    jobs: dict[str, str] = field(default_factory=dict)
    """The stored jobs that ran in an earlier state of that folder, each with a name for it."""

    @classmethod
    def read(cls, folder: ResultsFolder) -> "Unchecked":
        record = from_plain(cls, read_record(folder.work / "unchecked.json"))
        return replace(record, stamps={path: Stamp(*it) for path, it in record.stamps.items()})

    def save(self, folder: ResultsFolder) -> None:
        write_text(folder.work / "unchecked.json", json.dumps(as_plain(self)))

    def after_change(self, stamps: dict[str, Stamp], earlier: Iterable[str]) -> "Unchecked":
        """Return the record for a new state of the folder, which some stored jobs did not see."""
        return Unchecked(stamps, dict.fromkeys(earlier, uuid.uuid4().hex[:8]) | self.jobs)


def before_a_call(folder: ResultsFolder, listing: FolderState) -> tuple[Unchecked, list[str]]:
    """Return the record as it is to be now, and the paths that have changed since the last call."""
    record, names = Unchecked.read(folder), job_names(folder)
    record = replace(record, jobs={name: it for name, it in record.jobs.items() if name in names})
    if not record.stamps:  # the folder was never looked at, so only the times can tell
        newest = max((stamp.modified for stamp in listing.stamps.values()), default=0)
        older = (it.stem for it in folder.runs.glob("*") if (signature(it) or [0] * 3)[2] < newest)
        return record.after_change(listing.stamps, names.intersection(older)), []
    changed = _without_our_output(folder, listing.changed_since(record.stamps))
    return record.after_change(listing.stamps, names if changed else ()), changed


def after_a_call(
    folder: ResultsFolder,
    record: Unchecked,
    listing: FolderState,
    findings: list[Finding],
    is_result: Callable[[str], bool] = lambda _: False,
) -> Unchecked:
    """Return the record with the call's checks, and with what others changed while it lasted."""
    checked = {name: finding.started for finding in findings for name in finding.confirmed}
    record = replace(record, jobs={n: it for n, it in record.jobs.items() if n not in checked})
    changed = _without_our_output(folder, listing.changed_since(record.stamps))
    if not (changed := [path for path in changed if not is_result(path)]):
        return replace(record, stamps=listing.stamps)

    jobs = {job.path.stem: job.about for job in Store(folder, strict=False).jobs if job.inputs}
    written = {name for about in jobs.values() for name in about.get("written", ())}
    # What a method writes unseen, such as a script's log, it writes in its last run too.
    spans = defaultdict(list)
    for about in (about for about in jobs.values() if about["ended"] and "since" in about):
        spans[identity_of(about["method"], about["causes"])].append(
            (about["since"], about["ended"])
        )
    last_runs = [tuple(map(max, zip(*each, strict=True))) for each in spans.values()]
    last_runs += [(finding.started, finding.ended) for finding in findings]
    times = (_time_of_change(folder, path) for path in changed if FILE + path not in written)
    by_others = (
        time
        for time in times
        if not any(start - _CLOCK_TICK_SECONDS <= time <= end for start, end in last_runs)
    )
    latest = max(by_others, default=0.0)
    earlier = (name for name, about in jobs.items() if checked.get(name, about["time"]) < latest)
    return record.after_change(listing.stamps, earlier)


def _time_of_change(folder: ResultsFolder, path: str) -> float:
    """For a file that is gone, this is when its folder last changed."""
    place = Path(str(folder.described.folder), path)
    found = next(filter(None, map(signature, (place, *place.parents))))
    return max(found[3] / 1e9, place.lstat().st_ctime if place.is_symlink() else 0)


def _without_our_output(folder: ResultsFolder, paths: list[str]) -> list[str]:
    """The command may print into a file of the folder."""

    def is_ours(path: str) -> bool:
        with suppress(OSError):
            status = Path(str(folder.described.folder), path).stat()
            return any(os.path.samestat(status, os.fstat(stream)) for stream in (1, 2))
        return False

    return [path for path in paths if not is_ours(path)]
