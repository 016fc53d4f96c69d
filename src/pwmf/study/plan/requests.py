"""What a job that filters asks a cluster for. A method's own `resources` come first."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from pwmf.study.plan import costs
from pwmf.study.plan.checks import CheckedRun
from pwmf.study.plan.costs import Speed
from pwmf.study.plan.jobs import MeasureJob
from pwmf.study.spec.model import MAX_LEVELS, Case, RunGroup, Study

_CALLS_OF_A_SLOW_METHOD = 3


def measure_request(study: Study, job: MeasureJob, speed: Speed) -> dict[str, Any]:
    """Return the resources of a job of `measure`. One that only joins its parts needs no GPU."""
    listed = [batch.of(study) for batch in job.listed]
    shares = [batch.of(study) for batch in job.computed]
    denoiser, seconds = listed[0].denoiser, job.seconds
    if denoiser.is_users and speed.per_megapixel:
        mean_pixels = (
            fmean(case.image.pixels for case in share.cases) * len(share) for share in shares
        )
        seconds = speed.per_megapixel * sum(mean_pixels) / 1e6
    longest = max(speed.longest, costs.longest_allowed(denoiser)) if shares else 0
    stored = sum(len(batch._replace(runs=None).of(study)) for batch in job.listed)
    expected = {
        "mem_mb": costs.megabytes(
            (case for run_group in listed for case in run_group.cases), stored
        ),
        "runtime": costs.minutes(max(seconds, longest)),
    }
    return expected | denoiser.resources if shares else expected


def picture_request(run_group: RunGroup, cases: list[Case], speed: Speed) -> dict[str, Any]:
    """Return the resources of a job that restores some images with one method."""
    longest = max(speed.longest, costs.run_seconds(run_group, (), speed).max(initial=0))
    seconds = longest * len(cases) * (2 if run_group.axes else 1)
    expected = {"mem_mb": costs.megabytes(cases), "runtime": costs.minutes(seconds)}
    return expected | run_group.denoiser.resources


def check_request(samples: list[CheckedRun], speeds: Mapping[str, Speed]) -> dict[str, Any]:
    """Return the resources of a job that may do each of some runs twice."""
    requests = [
        picture_request(sample.run_group, [sample.run.case] * 2, speeds[sample.run_group.label])
        for sample in samples
    ]
    return _in_sequence(requests)


def cost_request(study: Study, speeds: Mapping[str, Speed]) -> dict[str, Any]:
    """Return the resources of the job that times every method, at up to a dozen noise levels."""
    requests = []
    for label, run_group in study.methods.items():
        cases = {
            case.noise: case for own in study.run_groups if own.label == label for case in own.cases
        }
        calls = list(cases.values())[:MAX_LEVELS] * _CALLS_OF_A_SLOW_METHOD
        requests.append(picture_request(run_group, calls, speeds[label]))
    return _in_sequence(requests)


def _in_sequence(requests: list[dict[str, Any]]) -> dict[str, Any]:
    merged = {key: value for request in requests for key, value in request.items()}
    sizes = {
        "mem_mb": max(request["mem_mb"] for request in requests),
        "runtime": sum(request["runtime"] for request in requests),
    }
    for key in merged.keys() & {"threads", "gpu"}:
        sizes[key] = max(request.get(key, 0) for request in requests)
    return merged | sizes
