"""The channels of an image that hold a picture of their own."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.planes import Planes


class Channels:
    """Sets aside blank and repeated channels, which would only dilute the evidence of the rest."""

    def __init__(self, planes: Planes) -> None:
        values = planes.values
        kept: list[int] = []
        self._sources: list[int | None] = []
        for channel, plane in enumerate(values):
            source = next((i for i, c in enumerate(kept) if _equal(plane, values[c])), None)
            if source is None and not _equal(plane, plane[:1, :1]):
                source = len(kept)
                kept.append(channel)
            self._sources.append(source)
        self._all_kept = len(kept) in (0, len(values))
        self.distinct = planes if self._all_kept else replace(planes, values=values[kept])

    def spread(self, result: np.ndarray, blank: ArrayLike) -> np.ndarray:
        """Give each channel its part of a result for the distinct ones, or its `blank` value."""
        if self._all_kept:
            return result
        whole = np.empty((len(self._sources), *result.shape[1:]), result.dtype)
        values = np.broadcast_to(blank, len(whole))
        for plane, source, value in zip(whole, self._sources, values, strict=True):
            plane[...] = value if source is None else result[source]
        return whole


def _equal(plane: np.ndarray, other: np.ndarray) -> bool:
    """The first row settles nearly every case, so that a large image is not read again."""
    return bool(np.all(plane[0] == other[0]) and np.all(plane == other))
