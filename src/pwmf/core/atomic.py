"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a hidden path beside `target`, which replaces it if the block succeeds."""
    partial = target.with_name(f".{uuid.uuid4().hex}.partial{target.suffix}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        if error.errno is None and partial.exists():  # NumPy does not say why it could not write
            with partial.open("ab") as file:
                file.write(bytes(1 << 16))
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    """Write UTF-8 text atomically, making the folder if need be."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(target) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def remove_partial_files(folder: Path) -> None:
    """Remove what processes that were killed had begun to write below a folder."""
    for path in folder.rglob(f".{'?' * 32}.partial*"):
        path.unlink(missing_ok=True)
