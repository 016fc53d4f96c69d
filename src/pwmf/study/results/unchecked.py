"""Which stored runs were made before the study's folder last changed: work/unchecked.json."""

import heapq
import json
import os
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from stat import S_ISDIR
from typing import NamedTuple

from pwmf.core.disk import signature, write_text
from pwmf.core.sources import digest
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.inputs import FILE, is_listed
from pwmf.study.results.records import read_record
from pwmf.study.results.store import Store, job_names
from pwmf.study.spec.denoisers import identity_of
from pwmf.study.spec.stored import as_plain, from_plain, stored_as

# The names, sizes, times and link targets in a study's folder, at a cost that has a bound.


MAX_ENTRIES = 20_000
_NAMES_AS_COSTLY_AS_AN_ENTRY = 10
_FEW = 100


class FileStamp(NamedTuple):
    """What is known of a file without opening it. A link has the size and times of its target."""

    size: int = 0
    modified: int = 0
    target: str = ""
    inode: int = 0
    changed: int = 0

    def matches(self, other: "FileStamp") -> bool:
        """A copy has another inode and time of change, and is the same all the same."""
        is_rewritten = self.inode == other.inode and self.changed != other.changed
        return self[:3] == other[:3] and not is_rewritten


class FolderState(NamedTuple):
    stamps: dict[str, FileStamp]
    """By path, starting at the folder."""
    skimmed: list[str]
    """What there was no time to look at one by one, such as data/*.png."""

    def changed_since(self, earlier: dict[str, FileStamp]) -> list[str]:
        """Return the paths that are new, gone or different. A folder's entries speak for it."""
        now = self.stamps
        same = (path for path in now.keys() & earlier.keys() if now[path].matches(earlier[path]))
        changed = (now.keys() | earlier.keys()).difference(same)
        folders = {path.rpartition("/")[0] for path in changed}
        return sorted(
            path for path in changed if path not in folders or now.get(path, FileStamp()).target
        )


class _Kind(NamedTuple):
    """The entries of one folder that have the same suffix. Small kinds near the top come first."""

    is_data_set: bool
    depth: int
    size: int
    pattern: str
    paths: list[str]


def list_folder(top: str, left_out: Collection[str] = ()) -> FolderState:
    """List a folder, without results, environments, hidden folders and some paths in it."""
    lister = _Lister(os.path.realpath(top), left_out)
    lister.enter("")
    while lister.waiting:
        lister.look_at(heapq.heappop(lister.waiting))
    return lister.found


class _Lister:
    def __init__(self, top: str, left_out: Collection[str]) -> None:
        self._top, self._left_out = top, left_out
        self._allowance = float(MAX_ENTRIES)
        self._entered = set(map(str, Path(top).parents))
        self.waiting: list[_Kind] = []
        self.found = FolderState({}, [])

    def enter(self, folder: str) -> None:
        place = os.path.realpath(f"{self._top}/{folder}")
        if place in self._entered:  # through a link
            return
        self._entered.add(place)
        most = max(0, int(self._allowance * _NAMES_AS_COSTLY_AS_AN_ENTRY / 2))
        kinds = defaultdict(list)
        with suppress(OSError), os.scandir(place) as entries:
            names = [entry.name for entry in islice(entries, most + 1)]
            self._allowance -= 1 + len(names) / _NAMES_AS_COSTLY_AS_AN_ENTRY
            if len(names) > most:
                self._skim(f"{folder}*", FileStamp(modified=Path(place).stat().st_mtime_ns))
            for name in (name for name in names if folder + name not in self._left_out):
                kinds["".join(name.rpartition(".")[1:]) if "." in name else ""].append(
                    folder + name
                )
        for suffix, paths in kinds.items():
            order = len(paths) > _FEW, folder.count("/"), len(paths)
            heapq.heappush(self.waiting, _Kind(*order, f"{folder}*{suffix}", sorted(paths)))

    def look_at(self, kind: _Kind) -> None:
        if kind.size > self._allowance:
            self._skim(f"{kind.pattern} ({kind.size:,})", FileStamp(target=digest(kind.paths)))
            return
        self._allowance -= kind.size
        for path in kind.paths:
            whole, target = Path(self._top, path), ""
            with suppress(OSError):
                target = str(whole.readlink())
            try:
                status = whole.stat()
            except OSError:
                self.found.stamps[path] = FileStamp(target=target)
                continue
            if not S_ISDIR(status.st_mode):
                self.found.stamps[path] = FileStamp(
                    status.st_size, status.st_mtime_ns, target, status.st_ino, status.st_ctime_ns
                )
            elif is_listed(whole):
                self.found.stamps[path] = FileStamp(target=target)
                self.enter(f"{path}/")

    def _skim(self, name: str, stamp: FileStamp) -> None:
        self.found.stamps[name] = stamp
        self.found.skimmed.append(name)


# The record of what is unchecked.


_CLOCK_TICK_SECONDS = 0.01
"""The time of a file lags behind the clock by up to this."""


@stored_as("says confirmed is_stale started ended")
@dataclass(frozen=True)
class CheckOutcome:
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
class UncheckedRuns:
    stamps: dict[str, FileStamp] = field(default_factory=dict)
    """The study's folder when it was last looked at."""
    jobs: dict[str, str] = field(default_factory=dict)
    """The stored jobs that ran in an earlier state of that folder, each with a name for it."""

    @classmethod
    def read(cls, folder: ResultsFolder) -> "UncheckedRuns":
        record = from_plain(cls, read_record(folder.work / "unchecked.json"))
        return replace(
            record, stamps={path: FileStamp(*stamp) for path, stamp in record.stamps.items()}
        )

    def save(self, folder: ResultsFolder) -> None:
        write_text(folder.work / "unchecked.json", json.dumps(as_plain(self)))

    def after_change(self, stamps: dict[str, FileStamp], earlier: Iterable[str]) -> "UncheckedRuns":
        """Return the record for a new state of the folder, which some stored jobs did not see."""
        return UncheckedRuns(stamps, dict.fromkeys(earlier, uuid.uuid4().hex[:8]) | self.jobs)


def before_a_call(folder: ResultsFolder, listing: FolderState) -> tuple[UncheckedRuns, list[str]]:
    """Return the record as it is to be now, and the paths that have changed since the last call."""
    record, names = UncheckedRuns.read(folder), job_names(folder)
    record = replace(
        record, jobs={name: state for name, state in record.jobs.items() if name in names}
    )
    if not record.stamps:  # the folder was never looked at, so only the times can tell
        newest = max((stamp.modified for stamp in listing.stamps.values()), default=0)
        older = (
            path.stem for path in folder.runs.glob("*") if (signature(path) or [0] * 3)[2] < newest
        )
        return record.after_change(listing.stamps, names.intersection(older)), []
    changed = _without_our_output(folder, listing.changed_since(record.stamps))
    return record.after_change(listing.stamps, names if changed else ()), changed


def after_a_call(
    folder: ResultsFolder,
    record: UncheckedRuns,
    listing: FolderState,
    findings: list[CheckOutcome],
    is_result: Callable[[str], bool] = lambda _: False,
) -> UncheckedRuns:
    """Return the record with the call's checks, and with what others changed while it lasted."""
    checked = {name: finding.started for finding in findings for name in finding.confirmed}
    record = replace(
        record, jobs={n: state for n, state in record.jobs.items() if n not in checked}
    )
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
    last_runs = [tuple(map(max, zip(*times, strict=True))) for times in spans.values()]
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
