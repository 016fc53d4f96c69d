"""The small JSON files of a results folder."""

import json
from pathlib import Path
from typing import Any

from pwmf.core.disk import patiently


def read_record(path: Path) -> dict[str, Any]:
    """Return a JSON file's mapping, or an empty one if the file is missing or damaged."""
    try:
        return dict(json.loads(patiently(path.read_bytes)))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}
