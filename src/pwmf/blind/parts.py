"""The pictures in an image that are analysed and filtered apart, each in its fixed orientation."""

from typing import Any

import numpy as np

from pwmf.blind.mosaic import PHASES, is_mosaic
from pwmf.blind.orientation import upright_flips

MOSAIC_NOTE = "this is a 2x2 colour mosaic, so its four planes were treated apart"


class Part:
    """The whole image, or one plane of a mosaic."""

    def __init__(self, planes: np.ndarray, place: Any = ...) -> None:
        self._place, self._flips = place, upright_flips(planes[place])

    def of(self, planes: np.ndarray) -> np.ndarray:
        """Return a view of this part, which can also be written to."""
        return np.flip(planes[self._place], self._flips)


def parts_of(planes: np.ndarray, missing: np.ndarray | None) -> list[Part]:
    """Return four parts for a mosaic, and else one."""
    return [Part(planes, place) for place in (PHASES if is_mosaic(planes, missing) else [...])]
