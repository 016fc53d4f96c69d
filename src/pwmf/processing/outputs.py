"""Checks, made before any work, that an output can be written and would destroy nothing."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pwmf.core.errors import InputError


class Outputs:
    """The files that one command writes."""

    def __init__(self, inputs: Iterable[Path], *, force: bool) -> None:
        self._inputs = {_identity(path) for path in inputs}
        self._claimed: set[str] = set()
        self._force = force

    def claim(self, path: Path) -> None:
        """Refuse `path` unless it is free to be written."""
        if path.is_dir():
            raise InputError(f"{path}: is a folder")
        if path.exists() and _identity(path) in self._inputs:
            raise InputError(f"{path}: is an input, which is never replaced; choose another name")
        place = os.path.normcase(Path(os.path.realpath(path.parent), path.name))
        if place in self._claimed:
            raise InputError(f"{path}: is the name of two outputs")
        self.check_absent(path)
        if not path.parent.exists():
            raise InputError(f"{path}: cannot be written, as there is no folder {path.parent}")
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror})") from error
        self._claimed.add(place)

    def check_absent(self, path: Path) -> None:
        """Worth repeating after long work, in which another program may have made the file."""
        if os.path.lexists(path) and not self._force:
            raise InputError(f"{path}: already exists; add --force to replace it")


def file_target(source: Path, target: Path) -> Path:
    """As with `cp`, a target that is a folder stands for a file of the same name in it."""
    return target / source.name if target.is_dir() else target


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for all names of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


OME_COMPANION = ".companion.ome"
"""Holds the XML of a set of OME-TIFF files, without which they do not open as one."""

_AFTER_NAME = (".aux.xml", ".msk", ".ovr", ".aux")
_AFTER_STEM = (".wld", ".prj", ".tab", ".rpb", "_rpc.txt", ".aux", ".xmp")


def sidecar_notes(path: Path) -> list[str]:
    """Name the files that hold an image's map position, mask or metadata."""
    # A world file has the image's suffix and a w, with or without the suffix's middle.
    world = (f"{path.suffix[:2]}{path.suffix[-1:]}w", f"{path.suffix}w") if path.suffix else ()
    endings = [(path.name, _AFTER_NAME), (path.stem, (*world, *_AFTER_STEM))]
    names = []
    for start, ends in endings:
        for end in ends:
            spellings = (start + end.lower(), start + end.upper())
            with suppress(OSError):  # The name can be too long for any file to have it.
                names += [name for name in spellings if path.with_name(name).is_file()][:1]
    listed = ", ".join(dict.fromkeys(names))
    return [f"files beside it were neither read nor copied: {listed}"] if names else []
