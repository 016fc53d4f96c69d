"""What a job that filters asks a cluster for. A method's own `resources` come first."""

from typing import Any

from pwmf.study.plan import costs
from pwmf.study.plan.batches import Plan
from pwmf.study.plan.pictures import find_run, picture_jobs
from pwmf.study.results.store import StoredRuns
from pwmf.study.spec.model import Study


def batch_request(study: Study, plan: Plan, job: str) -> dict[str, Any]:
    """Return the resources of a job that measures runs."""
    batches = [plan.batches[name] for name in plan.jobs[job]]
    megabytes = costs.megabytes(case for batch in batches for case in batch.cases(study))
    minutes = max(batches[0].minutes, costs.minutes(sum(batch.seconds for batch in batches)))
    expected = {"mem_mb": megabytes, "runtime": minutes}
    return expected | study.series[batches[0].series].denoiser.resources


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
        longest = max(speed.longest, costs.run_seconds(series, (), speed).max(initial=0))
        seconds += longest * len(cases) * (2 if series.axes else 1)
    expected = {"mem_mb": costs.megabytes(cases), "runtime": costs.minutes(seconds)}
    return expected | group[0].denoiser.resources
