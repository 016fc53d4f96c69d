"""Finished runs, kept under their keys in work/runs/ and never deleted.

A job adds each run to a journal as soon as it is finished, and at the end packs the journal into an
archive. The journal is no output of Snakemake's, which deletes those when a job starts or fails.
"""

import io
import json
import os
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.atomic import atomic_path
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.format1 import renamer

PARAMETER = "parameter:"
"""Starts the stored name of a parameter's column."""

_DAMAGE = (EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error)
_SYNC_SECONDS = 5.0


@dataclass
class StoredRuns:
    """The content of an archive or a journal."""

    path: Path
    keys: list[str]
    packed_columns: bytes
    about: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The measurements, by name, in the order of `keys`."""
        return json.loads(self.packed_columns)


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
        """Replace the journal with an archive of the same name."""
        stored = read_stored(self.path)
        texts = {"runs": json.dumps(stored.keys).encode(), "columns": stored.packed_columns}
        texts["about"] = json.dumps(stored.about).encode()
        arrays: dict[str, Any] = {name: np.frombuffer(x, np.uint8) for name, x in texts.items()}
        with atomic_path(self.path.with_suffix(".npz")) as partial:
            np.savez_compressed(partial, **arrays)
        self.path.unlink()


def stored_runs(folder: ResultsFolder) -> Iterator[StoredRuns]:
    """Yield what each archive and journal holds, under the keys of the folder's study."""
    rename = renamer(folder.study)
    for path in sorted(folder.runs.glob("[!.]*")):
        if path.suffix in (".npz", ".jsonl"):
            with suppress(*_DAMAGE):
                stored = read_stored(path)
                stored.keys = stored.keys if stored.about else list(map(rename, stored.keys))
                yield stored


def read_stored(path: Path) -> StoredRuns:
    """Read an archive or a journal."""
    content = path.read_bytes()
    if path.suffix == ".jsonl":
        return _read_journal(path, content)
    with np.load(io.BytesIO(content)) as archive:
        about = json.loads(archive["about"].tobytes()) if "about" in archive else {}
        keys = json.loads(archive["runs"].tobytes())
        return StoredRuns(path, keys, archive["columns"].tobytes(), about)


def _read_journal(path: Path, content: bytes) -> StoredRuns:
    rows = {}
    about: dict[str, Any] = {}
    for line in content.splitlines():
        with suppress(ValueError):
            event = json.loads(line)
            if "row" in event:
                rows[event["run"]] = event["row"]
            else:
                about |= event
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {name: [row.get(name) for row in rows.values()] for name in names}
    return StoredRuns(path, list(rows), json.dumps(columns).encode(), about)
