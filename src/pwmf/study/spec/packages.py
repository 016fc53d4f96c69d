"""Installed packages and their versions, found without importing them."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from pwmf.core.sources import checksum, digest

ABSENT = "absent"
"""Stands for the version of a package that this machine lacks."""


@dataclass(frozen=True)
class Package:
    """What a top-level name in an import leads to."""

    name: str
    places: tuple[Path, ...]
    """Its file, or its folders."""

    @classmethod
    def find(cls, name: str, folders: list[str]) -> "Package":
        """Look in `folders` first, as a job will. Nothing is found for the standard library."""
        spec = PathFinder.find_spec(name, folders)
        if not (spec and spec.origin) and name not in sys.stdlib_module_names:
            with suppress(ValueError):
                spec = PathFinder.find_spec(name, [*folders, *sys.path]) or find_spec(name)
        places: list = spec.submodule_search_locations or [spec.origin or ""] if spec else []
        return cls(name, tuple(Path(place).absolute() for place in places if place))

    @cached_property
    def distributions(self) -> list[metadata.Distribution]:
        """Those that have put files under this name. An editable install puts none."""
        sites = dict.fromkeys(place.parent for place in self.places if place.parent.is_dir())
        owners = (_owners(site, site.stat().st_mtime_ns) for site in sites)
        return [each for by_name in owners for each in by_name.get(self.name, ())]

    @cached_property
    def is_installed(self) -> bool:
        shared = any(at.parent.name in ("site-packages", "dist-packages") for at in self.places)
        return shared or bool(self.distributions)

    def files(self) -> list[Path]:
        found = (file for place in self.places for file in (place, *place.rglob("*")))
        return sorted(it for it in found if it.is_file() and "__pycache__" not in it.parts)

    def versions(self, *, read_files: bool) -> dict[str, str]:
        """Return its version with a hash of its files, and the versions of all that it requires.

        Without `read_files`, the hashes that were recorded when it was installed are trusted.
        """
        if read_files:
            content: list = [checksum(file) for file in self.files()]
        elif self.distributions:
            lines = "\n".join(each.read_text("RECORD") or "" for each in self.distributions)
            content = sorted(re.findall(rf"^{re.escape(self.name)}[/.].*sha256=.*", lines, re.M))
        else:
            content = [file.stat().st_size for file in self.files()]
        version = "+".join([*sorted(each.version for each in self.distributions), digest(content)])
        return dict(required_versions(self.distributions)) | {self.name: version}


@cache
def _owners(site: Path, changed: int) -> dict[str, list[metadata.Distribution]]:
    """Return the distributions that have put files under each top-level name of a folder."""
    found = defaultdict(list)
    for each in metadata.distributions(path=[str(site)]):
        for name in set(re.findall(r'^"?([^/.,\n]+)[/.]', each.read_text("RECORD") or "", re.M)):
            found[name].append(each)
    return found


def required_versions(distributions: list[metadata.Distribution]) -> Iterator[tuple[str, str]]:
    pending, seen = list(distributions), {"pwmf"}
    while pending:
        for line in pending.pop().requires or ():
            name = re.split(r"[^\w.-]", line)[0].lower()
            if name not in seen and not re.search(r"\bextra\s*==", line):
                seen.add(name)
                with suppress(metadata.PackageNotFoundError):
                    pending.append(metadata.distribution(name))
                    yield name, pending[-1].version
