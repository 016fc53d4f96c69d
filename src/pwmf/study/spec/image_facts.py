"""What a study must know of the pixels in its files. It is remembered, as decoding them is slow."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.atomic import write_text
from pwmf.core.checksums import user_cache
from pwmf.core.planes import as_grey
from pwmf.core.sources import digest
from pwmf.files.grey import describe_file, read_channels, read_noisy_version
from pwmf.study.spec.versions import version_of

_SHARE_OF_ERROR, _SHARE_OF_CONTRAST = 0.5, 0.1
"""A pair differs in exposure if a gain and an offset explain this much of its squared error, and
move it by this much of the truth's standard deviation."""


class FileFacts(NamedTuple):
    rows: int
    columns: int
    is_grey: bool
    sample_type: str
    data_range: float
    """The distance from black to white that its type and its values imply."""


def facts_of(path: Path, checksum: str) -> FileFacts:
    return FileFacts(*_remembered(lambda: describe_file(path), "file", checksum))


def has_other_exposure(clean: Path, noisy: Path, data_range: float | None, key: str) -> bool:
    """Whether a pair's images differ much in gain or in offset. `key` stands for their content."""

    def compare() -> bool:
        truth = as_grey(read_channels(clean, data_range))
        error = as_grey(read_noisy_version(noisy, clean, data_range)) - truth
        centred = truth - truth.mean()
        along = np.mean(error * centred) ** 2 / power if (power := np.mean(centred**2)) else 0
        least = max(_SHARE_OF_ERROR * np.mean(error**2), _SHARE_OF_CONTRAST**2 * power)
        return bool(along + error.mean() ** 2 > least)

    return bool(
        _remembered(compare, "exposure", key, data_range, _SHARE_OF_ERROR, _SHARE_OF_CONTRAST)
    )


def _remembered(work: Callable[[], Any], *key: Any) -> Any:
    note = user_cache() / "image-facts" / digest(version_of("images"), *key)
    with suppress(OSError, ValueError):
        return json.loads(note.read_bytes())
    found = work()
    with suppress(OSError):
        write_text(note, json.dumps(found))
    return found
