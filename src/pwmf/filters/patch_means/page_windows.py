"""The window of pages that moves through a scene, and the sums that it carries along."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from pwmf.core.streams import windows
from pwmf.filters.patch_means.fast import PageWindow
from pwmf.filters.series import Brightness, ScenePage, to_brightness_of


def page_windows(
    scene: Iterable[ScenePage], neighbours: int, search: Callable[[list[float], int], np.ndarray]
) -> Iterator[PageWindow]:
    """Yield each page's window, which must be filtered before the next is asked for.

    `search` takes the gains that were applied to the pages, and the index of the current one.
    """
    sums = None
    for held, current in windows(scene, neighbours):
        shape = held[0].planes.shape
        if len(held) == 1:  # a large image has no memory to spare for sums
            no_sums = np.empty((0, 2, *shape), np.float32)
            yield PageWindow(held[0].planes[np.newaxis], 0, search([1.0], 0), no_sums)
            continue
        if sums is None:
            sums = np.zeros((len(held), 2, *shape), np.float32)
        else:
            _move_on(sums, held[current].step)
        changes = to_brightness_of(held, current)
        pages = np.empty((len(held), *shape), np.float32)
        for page, change, matched in zip(held, changes, pages, strict=True):
            change(page.planes, out=matched)
        gains = [change.gain for change in changes]
        yield PageWindow(pages, current, search(gains, current), sums)


def _move_on(sums: np.ndarray, step: Brightness) -> None:
    """Drop the sums of the page that is done, and take the rest to the next page's brightness."""
    with np.errstate(over="ignore", invalid="ignore"):  # such a pixel is computed exactly
        for moved, (total, mass) in pairwise(sums):
            np.multiply(mass, step.offset, out=moved[0])
            moved[0] += np.multiply(total, step.gain, out=total)
            moved[1] = mass
    sums[-1] = 0
