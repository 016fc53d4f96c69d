"""What a job that filters asks a cluster for. A method's own `resources` come first."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from pwmf.study.plan import costs
from pwmf.study.plan.checks import CheckedRun
from pwmf.study.plan.costs import Speed
from pwmf.study.plan.jobs import MeasureJob
from pwmf.study.spec.model import Case, Series, Study

_LEVELS_TIMED, _CALLS_OF_A_SLOW_METHOD = 12, 3


def measure_request(study: Study, job: MeasureJob, speed: Speed) -> dict[str, Any]:
    """Return the resources of a job of `measure`. One that only joins its parts needs no GPU."""
    listed = [batch.of(study) for batch in job.listed]
    shares = [batch.of(study) for batch in job.computed]
    denoiser, seconds = listed[0].denoiser, job.seconds
    if denoiser.is_users and speed.per_megapixel:
        mean_pixels = (fmean(case.image.pixels for case in it.cases) * len(it) for it in shares)
        seconds = speed.per_megapixel * sum(mean_pixels) / 1e6
    longest = max(speed.longest, costs.longest_allowed(denoiser)) if shares else 0
    stored = sum(len(batch._replace(runs=None).of(study)) for batch in job.listed)
    expected = {
        "mem_mb": costs.megabytes((case for it in listed for case in it.cases), stored),
        "runtime": costs.minutes(max(seconds, longest)),
    }
    return expected | denoiser.resources if shares else expected


def picture_request(series: Series, cases: list[Case], speed: Speed) -> dict[str, Any]:
    """Return the resources of a job that restores some images with one method."""
    longest = max(speed.longest, costs.run_seconds(series, (), speed).max(initial=0))
    seconds = longest * len(cases) * (2 if series.axes else 1)
    expected = {"mem_mb": costs.megabytes(cases), "runtime": costs.minutes(seconds)}
    return expected | series.denoiser.resources


def check_request(samples: list[CheckedRun], speeds: Mapping[str, Speed]) -> dict[str, Any]:
    """Return the resources of a job that may do each of some runs twice."""
    each = [
        picture_request(it.series, [it.run.case] * 2, speeds[it.series.label]) for it in samples
    ]
    return _in_sequence(each)


def cost_request(study: Study, speeds: Mapping[str, Speed]) -> dict[str, Any]:
    """Return the resources of the job that times every method, at up to a dozen noise levels."""
    each = []
    for label, series in study.methods.items():
        cases = {case.noise: case for it in study.series if it.label == label for case in it.cases}
        calls = list(cases.values())[:_LEVELS_TIMED] * _CALLS_OF_A_SLOW_METHOD
        each.append(picture_request(series, calls, speeds[label]))
    return _in_sequence(each)


def _in_sequence(each: list[dict[str, Any]]) -> dict[str, Any]:
    merged = {key: value for request in each for key, value in request.items()}
    sizes = {
        "mem_mb": max(it["mem_mb"] for it in each),
        "runtime": sum(it["runtime"] for it in each),
    }
    for key in merged.keys() & {"threads", "gpu"}:
        sizes[key] = max(it.get(key, 0) for it in each)
    return merged | sizes
