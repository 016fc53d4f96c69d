"""Time some methods in turn, for the paper's Table 8 and for the table `cost`."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import pandas as pd

from pwmf.core.errors import InputError
from pwmf.pipeline.jobs import WorkerJob
from pwmf.pipeline.workers import WorkerKind, Workers
from pwmf.study.execute.timing import peak_megabytes_of, seconds_of
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.provenance import processor
from pwmf.study.spec.model import Run

_SECONDS_FOR_A_TURN = 0.4
"""A method whose turns take longer than this sits out the later rounds."""

Measure = Callable[[ResultsFolder, Run, int], float]


def time_in_turn(
    job: WorkerJob,
    contests: list[dict[str, Run]],
    rounds: int,
    *,
    with_memory: bool = False,
) -> pd.DataFrame:
    """Return a row for each timed call. A contest has the runs that take turns, by their labels.

    Each round starts with another method, so that a change in the machine's speed meets them alike.
    """
    with closing(Workers()) as workers:

        def threads_of(run: Run) -> int:
            return min(run.method_setting.denoiser.resources.get("threads", 1), job.threads)

        def measured(measure: Measure, run: Run) -> float:
            # The libraries read their number of threads when the worker starts.
            kind = WorkerKind(threads_of(run), None, runs_own_code=True)
            found = workers.run(partial(_value_or_error, measure, run, kind.threads), job, kind)
            if isinstance(found, InputError):
                raise found
            return found

        # Memory comes first, while no worker has loaded any kernel.
        peaks = [
            {label: measured(peak_megabytes_of, run) for label, run in runs.items() if with_memory}
            for runs in contests
        ]
        rows = []
        for runs, peak in zip(contests, peaks, strict=True):
            order, time_left = deque(runs), dict.fromkeys(runs, rounds * _SECONDS_FOR_A_TURN)
            for number in range(rounds):
                order.rotate()
                for label in [label for label in order if time_left[label] > 0]:
                    run, start = runs[label], time.monotonic()
                    seconds = measured(seconds_of, run)
                    row = _described(run) | {"round": number, "method": label}
                    row |= {"threads": threads_of(run), "seconds": seconds}
                    rows.append(row | ({"peak_mb": peak[label]} if with_memory else {}))
                    # The first turn may have had to start the worker, or to load kernels.
                    time_left[label] -= time.monotonic() - start if number else 2 * seconds
    return pd.DataFrame(rows).assign(processor=processor())


def _described(run: Run) -> dict[str, Any]:
    image, noise = run.case.image, run.case.noise
    place = {"image": image.name, "sigma": noise.sigma, "p": noise.p, "noise": noise.label}
    return place | {"seed": run.seed, "parameters": run.method_setting.label}


def _value_or_error(
    measure: Measure, run: Run, threads: int, folder: ResultsFolder, _: WorkerJob
) -> float | InputError:
    """The job that asked reports the error, so that it is said once."""
    try:
        return measure(folder, run, threads)
    except InputError as error:
        return error
