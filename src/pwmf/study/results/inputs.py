"""What a run of a user's own method was seen to read, and whether that is still the same.

An input is named in words that a plan can print, such as "the file weights.npy". Paths start at the
study file's folder, so that it can be moved.
"""

import math
import os
import socket
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from pwmf.core.disk import remembered_checksum, signature
from pwmf.core.sources import closure, code_fingerprint, digest, fingerprint
from pwmf.study.spec.functions import ABSENT, Package
from pwmf.study.spec.stored import stored_as
from pwmf.study.spec.versions import PARTS, version_of

FILE, FOLDER, PACKAGE, LIBRARY = "the file ", "the folder ", "the package ", "pwmf's "
SITE = " in "
"""Follows the name of a package of another Python, and comes before the folder that holds it."""


@stored_as("fingerprints only_named folder host process base")
@dataclass(frozen=True)
class Inputs:
    """The inputs of a run with their fingerprints, and where it ran."""

    fingerprints: dict[str, str]
    only_named: list[str]
    """Those that a command names, and that Python was not seen to open."""
    folder: str
    host: str
    process: str
    base: str = ""
    """In the store, the hash of the inputs that these add to."""

    @cached_property
    def hash(self) -> str:
        return digest(self.fingerprints, self.only_named, self.process)

    def joined(self, other: "Inputs") -> "Inputs":
        """Return the inputs of a run that has both these and the others."""
        opened = {
            name
            for inputs in (self, other)
            for name in inputs.fingerprints.keys() - inputs.only_named
        }
        fingerprints = dict(sorted((self.fingerprints | other.fingerprints).items()))
        return replace(
            self, fingerprints=fingerprints, only_named=sorted(fingerprints.keys() - opened)
        )

    def shared_with(self, other: "Inputs") -> "Inputs":
        """Return the inputs that both have."""
        shared = {
            name: value
            for name, value in self.fingerprints.items()
            if other.fingerprints.get(name) == value
        }
        only_named = sorted({*self.only_named, *other.only_named} & shared.keys())
        return replace(self, fingerprints=shared, only_named=only_named)

    def beyond(self, base: "Inputs") -> "Inputs":
        """Return what these add to a part of them. Many runs may each add a file to the same."""
        opened = set(base.only_named).difference(self.only_named)
        pairs = self.fingerprints.items()
        added = {
            name: value for name, value in pairs if name not in base.fingerprints or name in opened
        }
        only_named = [name for name in self.only_named if name in added]
        return replace(self, fingerprints=added, only_named=only_named, base=base.hash)

    @property
    def existing(self) -> dict[str, str]:
        """The inputs that were there, without those that the method only looked for."""
        return {name: value for name, value in self.fingerprints.items() if value != ABSENT}


class PresentFiles:
    """Fingerprints of inputs as they are now. Each is taken once."""

    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.fingerprint = cache(fingerprint_of)

    def changed(self, inputs: Inputs, *, written: Collection[str] = ()) -> list[str]:
        """Return the inputs that differ now. In a folder, files of `written` do not count."""
        return [
            name
            for name, then in inputs.fingerprints.items()
            if not self._is_same(name, then, inputs, written)
        ]

    def is_absent(self, name: str) -> bool:
        return self.fingerprint(name, self.folder) == ABSENT

    def modified(self, name: str) -> float:
        """Return when a file was last written to, which is infinitely late if it is gone."""
        found = signature(Path(self.folder, name.removeprefix(FILE)))
        return found[2] / 1e9 if found else math.inf

    def _is_same(self, name: str, then: str, inputs: Inputs, written: Collection[str]) -> bool:
        is_outside = name.startswith((f"{FILE}../", f"{FOLDER}../"))
        # After a move, a method may read its data in the new place, or by the old absolute path.
        is_own_module = name.endswith(".py") and not is_outside
        folders = {self.folder} if is_own_module else {self.folder, inputs.folder}
        found = {self.fingerprint(name, folder) for folder in folders} - {ABSENT}
        if not is_outside and not name.startswith(PACKAGE) and self.is_absent(name):
            return then == ABSENT and not found
        if not found:  # a package or a scratch disk may exist only on a cluster's nodes
            is_elsewhere = is_outside and inputs.host != socket.gethostname()
            return then == ABSENT or is_elsewhere or name.startswith(PACKAGE)
        if name.startswith(FOLDER):
            return all(_others(name, now, written) == _others(name, then, written) for now in found)
        if found != {then} and name.endswith(".py"):
            found = {self.fingerprint(name, folder, is_imported=True) for folder in folders} - {
                ABSENT
            }
        return found == {then}


def is_listed(path: Path) -> bool:
    """Whether an entry of a folder can be a method's data, and is not kept by some tool."""
    is_results = path.name == "results" and any(path.glob("*/work"))
    is_kept_by_a_tool = is_results or is_environment(path)
    return not (path.name.startswith(".") or path.name == "__pycache__" or is_kept_by_a_tool)


def is_environment(path: Path) -> bool:
    """Whether a folder holds an installation of Python, by venv or by conda."""
    return any(os.path.exists(path / mark) for mark in ("pyvenv.cfg", "conda-meta"))  # noqa: PTH110


def displayed(name: str, folder: str) -> str:
    """Return an input's name, with the whole path if that is outside the study file's folder."""
    start, dots, rest = name.partition("../")
    return (
        start + os.path.normpath(Path(folder, dots + rest))
        if start.endswith(" ") and dots
        else name
    )


def describe_changes(names: list[str], folder: str | None) -> str:
    """Return, for example, "the file weights.npy changed"."""
    shown = " and ".join(displayed(name, folder or ".") for name in names[:3])
    return f"{shown} and more changed" if len(names) > 3 else f"{shown} changed"


def _others(name: str, listing: str, written: Collection[str]) -> set[str]:
    place = name.removeprefix(FOLDER)
    entries = filter(None, listing.split("/"))
    return {
        entry for entry in entries if FILE + os.path.normpath(f"{place}/{entry}") not in written
    }


def fingerprint_of(name: str, folder: str, *, is_imported: bool = False) -> str:
    """Return an input's fingerprint now. That of a folder is the list of its entries."""
    if name.startswith(LIBRARY):
        part = name.removeprefix(LIBRARY)
        return version_of(part) if part in PARTS else fingerprint(closure([part]))
    if name.startswith(PACKAGE):
        top, _, site = name.removeprefix(PACKAGE).partition(SITE)
        package = Package.find(top, [os.path.normpath(Path(folder, site))] if site else [])
        if not package.places:
            return ABSENT
        versions = package.versions(read_files=False)
        return f"{versions[top].partition('+')[0]}+{digest(versions)[:8]}"
    path = Path(os.path.normpath(Path(folder, name.split(" ", 2)[2])))
    with suppress(OSError):
        if name.startswith(FOLDER):
            return "/" + "/".join(
                sorted(entry.name for entry in path.iterdir() if is_listed(entry))
            )
        if path.is_file() and path.suffix == ".py":
            return code_fingerprint(path, is_imported=is_imported)
        if path.is_file():
            return remembered_checksum(path)
    return ABSENT
