"""Threads over blocks of rows. The blocks never depend on the thread count, so no result does."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pwmf.core.checks import check_integer

T = TypeVar("T")

MAX_THREADS = 1024

# Snakemake sets the second for each job, and Slurm the third.
_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def resolve_threads(threads: int | None) -> int:
    """Return the checked thread count; by default, all that this process was given."""
    if threads is not None:
        return check_integer("threads", threads, 1, MAX_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = (os.environ.get(name, "").partition(",")[0].strip() for name in _THREAD_LIMITS)
    return min([cores or 1, *(int(text) for text in limits if text.isdecimal() and int(text))])


def for_each_row_block(
    work: Callable[[int, int], T], height: int, rows: int, threads: int
) -> list[T]:
    """Call `work(top, bottom)` on each block of `rows` rows, and return the results in order."""
    tops = range(0, height, rows)
    bottoms = [min(top + rows, height) for top in tops]
    if threads == 1 or len(tops) == 1:
        return list(map(work, tops, bottoms))
    pending, results = deque(range(len(tops))), {}

    def take_blocks() -> None:
        try:
            while (block := _next_or_none(pending)) is not None:
                results[block] = work(tops[block], bottoms[block])
        finally:
            pending.clear()  # after an error or Ctrl-C, the other threads stop too

    # A pool that lives for one call survives fork, which numba's own pool does not. The caller
    # works too, so a thread that is slow to wake delays nothing.
    others = min(threads, len(tops)) - 1
    with ThreadPoolExecutor(others) as pool:
        futures = [pool.submit(take_blocks) for _ in range(others)]
        take_blocks()
        for future in futures:
            future.result()
    return [results[block] for block in range(len(tops))]


def _next_or_none(pending: deque[int]) -> int | None:
    try:
        return pending.popleft()
    except IndexError:
        return None
