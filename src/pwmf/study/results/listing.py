"""The names, sizes, times and link targets in a study's folder, at a cost that has a bound."""

import heapq
import os
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from pathlib import Path
from stat import S_ISDIR
from typing import NamedTuple

from pwmf.core.sources import digest
from pwmf.study.results.inputs import is_listed

MAX_ENTRIES = 20_000
_NAMES_AS_COSTLY_AS_AN_ENTRY = 10
_FEW = 100


class Stamp(NamedTuple):
    """What is known of a file without opening it. A link has the size and times of its target."""

    size: int = 0
    modified: int = 0
    target: str = ""
    inode: int = 0
    changed: int = 0

    def matches(self, other: "Stamp") -> bool:
        """A copy has another inode and time of change, and is the same all the same."""
        is_rewritten = self.inode == other.inode and self.changed != other.changed
        return self[:3] == other[:3] and not is_rewritten


class FolderState(NamedTuple):
    stamps: dict[str, Stamp]
    """By path, starting at the folder."""
    skimmed: list[str]
    """What there was no time to look at one by one, such as data/*.png."""

    def changed_since(self, earlier: dict[str, Stamp]) -> list[str]:
        """Return the paths that are new, gone or different. A folder's entries speak for it."""
        now = self.stamps
        same = (path for path in now.keys() & earlier.keys() if now[path].matches(earlier[path]))
        changed = (now.keys() | earlier.keys()).difference(same)
        folders = {path.rpartition("/")[0] for path in changed}
        return sorted(it for it in changed if it not in folders or now.get(it, Stamp()).target)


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
                self._skim(f"{folder}*", Stamp(modified=Path(place).stat().st_mtime_ns))
            for name in (name for name in names if folder + name not in self._left_out):
                kinds["".join(name.rpartition(".")[1:]) if "." in name else ""].append(
                    folder + name
                )
        for suffix, paths in kinds.items():
            order = len(paths) > _FEW, folder.count("/"), len(paths)
            heapq.heappush(self.waiting, _Kind(*order, f"{folder}*{suffix}", sorted(paths)))

    def look_at(self, kind: _Kind) -> None:
        if kind.size > self._allowance:
            self._skim(f"{kind.pattern} ({kind.size:,})", Stamp(target=digest(kind.paths)))
            return
        self._allowance -= kind.size
        for path in kind.paths:
            whole, target = Path(self._top, path), ""
            with suppress(OSError):
                target = str(whole.readlink())
            try:
                status = whole.stat()
            except OSError:
                self.found.stamps[path] = Stamp(target=target)
                continue
            if not S_ISDIR(status.st_mode):
                self.found.stamps[path] = Stamp(
                    status.st_size, status.st_mtime_ns, target, status.st_ino, status.st_ctime_ns
                )
            elif is_listed(whole):
                self.found.stamps[path] = Stamp(target=target)
                self.enter(f"{path}/")

    def _skim(self, name: str, stamp: Stamp) -> None:
        self.found.stamps[name] = stamp
        self.found.skimmed.append(name)
