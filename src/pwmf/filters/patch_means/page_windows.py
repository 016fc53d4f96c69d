"""The window of pages that moves through a scene, and the sums that it carries along."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, pairwise

import numpy as np

from pwmf.filters.patch_means.fast import PageWindow
from pwmf.filters.series import ScenePage, to_brightness_of


def page_windows(
    scene: Iterable[ScenePage], neighbours: int, search: Callable[[list[float], int], np.ndarray]
) -> Iterator[PageWindow]:
    """Yield each page's window, which must be filtered before the next is asked for.

    `search` takes the gains that were applied to the pages, and the index of the current one.
    """
    unread = iter(scene)
    held, current = list(islice(unread, neighbours + 1)), 0
    shape = held[0].planes.shape
    if len(held) == 1:  # a large image has no memory to spare for sums
        no_sums = np.empty((0, 2, *shape), np.float32)
        for page in chain(held, unread):
            yield PageWindow(page.planes[np.newaxis], 0, search([1.0], 0), no_sums)
        return
    sums = np.zeros((len(held), 2, *shape), np.float32)
    while current < len(held):
        changes = to_brightness_of(held, current)
        pages = np.empty((len(held), *shape), np.float32)
        for page, change, matched in zip(held, changes, pages, strict=True):
            change(page.planes, out=matched)
        gains = [change.gain for change in changes]
        yield PageWindow(pages, current, search(gains, current), sums)
        held += islice(unread, 1)
        if current < neighbours:
            current += 1
        else:
            del held[0]
        if current < len(held):
            gain, offset = held[current].step
            with np.errstate(over="ignore", invalid="ignore"):  # such a pixel is computed exactly
                for moved, (total, mass) in pairwise(sums):
                    np.multiply(mass, offset, out=moved[0])
                    moved[0] += np.multiply(total, gain, out=total)
                    moved[1] = mass
            sums[-1] = 0
