"""Finished runs, kept under their keys in results/<study>/work/runs and never deleted.

A job writes one archive, atomically. While it works it keeps a checkpoint in the same format.
"""

import json
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.atomic import atomic_path

DAMAGE = (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile)
"""What reading a damaged archive raises."""

PARAMETER = "parameter:"
"""Starts the stored name of a parameter's column."""

_PICTURE = "picture-"


@dataclass(frozen=True)
class Store:
    """The working files of one study."""

    folder: Path

    def manifest(self, batch: str) -> Path:
        return self.folder / "work" / "runs" / f"{batch}.json"

    def archive(self, batch: str) -> Path:
        return self.manifest(batch).with_suffix(".npz")

    def checkpoint(self, batch: str) -> Path:
        return self.manifest(batch).with_suffix(".part.npz")

    def image(self, key: str) -> Path:
        return self.folder / "work" / "images" / f"{key}.npy"

    def archives(self) -> list[Path]:
        """Return the archives and checkpoints, in a fixed order."""
        return sorted(self.manifest("").parent.glob("[!.]*.npz"))


def write_archive(
    path: Path, rows: dict[str, dict[str, Any]], pictures: dict[str, np.ndarray]
) -> None:
    """Save rows of measurements and pictures, both by run key."""
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {name: [row.get(name) for row in rows.values()] for name in names}
    arrays: dict[str, Any] = {_PICTURE + key: picture for key, picture in pictures.items()}
    with atomic_path(path) as partial:
        np.savez_compressed(partial, runs=_packed(list(rows)), columns=_packed(columns), **arrays)


def read_index(path: Path) -> tuple[list[str], list[str]]:
    """Return the keys of an archive's runs, and of those that have a picture."""
    with path.open("rb") as file, np.load(file) as archive:
        pictured = [name.removeprefix(_PICTURE) for name in archive if name.startswith(_PICTURE)]
        return json.loads(archive["runs"].tobytes()), pictured


def read_columns(path: Path) -> tuple[list[str], dict[str, list[Any]]]:
    """Return the keys of an archive's runs, and their measurements."""
    with np.load(path) as archive:
        return json.loads(archive["runs"].tobytes()), json.loads(archive["columns"].tobytes())


def read_pictures(paths: Iterable[Path]) -> dict[str, np.ndarray]:
    """Return all the pictures in some archives, by run key."""
    pictures: dict[str, np.ndarray] = {}
    for path in paths:
        with np.load(path) as archive:
            names = [name for name in archive if name.startswith(_PICTURE)]
            pictures |= {name.removeprefix(_PICTURE): archive[name] for name in names}
    return pictures


def _packed(data: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(data).encode(), np.uint8)
