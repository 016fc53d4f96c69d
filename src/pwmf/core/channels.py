"""The channels of an image that hold a picture of their own."""

import numpy as np


class Channels:
    """Sets aside blank and repeated channels, which would only dilute the evidence of the rest."""

    def __init__(self, planes: np.ndarray) -> None:
        self._kept: list[int] = []
        self._sources: list[int | None] = []
        for channel, plane in enumerate(planes):
            source = next((i for i, c in enumerate(self._kept) if _equal(plane, planes[c])), None)
            if source is None and not _equal(plane, plane[:1, :1]):
                source = len(self._kept)
                self._kept.append(channel)
            self._sources.append(source)
        self._all_kept = len(self._kept) in (0, len(planes))

    @property
    def kept(self) -> list[int]:
        """The numbers of the channels that are to be filtered."""
        return self._kept or list(range(len(self._sources)))

    def distinct(self, planes: np.ndarray) -> np.ndarray:
        """Return the channels that are to be filtered."""
        return planes if self._all_kept else planes[self._kept]

    def spread(self, result: np.ndarray, blank: np.ndarray | float) -> np.ndarray:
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
