"""What a job that filters asks a cluster for. A method's own `resources` come first."""

from typing import Any

from pwmf.study.plan import costs
from pwmf.study.plan.batches import Batch
from pwmf.study.plan.pictures import find_run, picture_jobs
from pwmf.study.results.store import StoredRuns
from pwmf.study.spec.model import Study


def batch_request(study: Study, batch: Batch) -> dict[str, Any]:
    """Return the resources of the job that measures a batch."""
    expected = {"mem_mb": costs.megabytes(batch.cases(study)), "runtime": batch.minutes}
    return expected | study.series[batch.series].denoiser.resources


def picture_request(study: Study, job: str, stored: list[StoredRuns]) -> dict[str, Any]:
    """Return the resources of a job of `picture_jobs`, or of one that is named by a run's key."""
    if group := picture_jobs(study).get(job):
        cases = list(study.shown)
    else:
        series, run = find_run(study, job)
        group, cases = [series], [run.case]
    seconds = 0.0
    for series in group:
        speed = costs.Speed.measured(series, stored)
        longest = max(speed.longest, costs.run_seconds(series, (), speed).max())
        seconds += longest * len(cases) * (1 + series.has_baseline)
    expected = {"mem_mb": costs.megabytes(cases), "runtime": costs.minutes(seconds)}
    return expected | group[0].denoiser.resources
