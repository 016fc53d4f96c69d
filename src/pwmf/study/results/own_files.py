"""The files that users' methods write themselves, whose changes make no run out of date."""

from collections import defaultdict
from typing import Any

from pwmf.study.results.inputs import Inputs, PresentFiles
from pwmf.study.spec.denoisers import identity_of

About = dict[str, Any]
"""What a job has stored of itself."""

_CLOCK_MARGIN_SECONDS = 2


class OwnFiles:
    """What each method was seen to write, in each plan."""

    def __init__(self, jobs: list[About]) -> None:
        self._written: dict[str, dict[float, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._ended: dict[float, float] = defaultdict(float)
        self._ever: dict[str, set[str]] = defaultdict(set)
        self._by_any = {name for job in jobs for name in job.get("written", ())}
        for job in (job for job in jobs if job.get("written")):
            method, plan = _method_and_plan(job)
            self._written[method][plan].update(job["written"])
            self._ever[method].update(job["written"])
            self._ended[plan] = max(self._ended[plan], job["ended"] or job.get("since", 0))

    def written_by(self, method: str) -> set[str]:
        return self._ever[method]

    def changed(self, job: About, inputs: Inputs, present: PresentFiles) -> list[str]:
        """Return the inputs of a job's run that somebody other than the method has changed."""
        method, plan = _method_and_plan(job)
        written = self._written[method]

        def is_own_doing(name: str) -> bool:
            if name in inputs.only_named:  # such as the log of another job, in the same folder
                plans = [when for when, names in written.items() if name in names]
                return bool(plans) and (max(plans) >= plan or present.is_absent(name))
            # Jobs run side by side, so one may have read what another then wrote again.
            latest = self._ended[plan] + _CLOCK_MARGIN_SECONDS
            return name in written.get(plan, ()) and present.modified(name) <= latest

        changed = present.changed(inputs, written=self._by_any)
        return [name for name in changed if not is_own_doing(name)]


def _method_and_plan(job: About) -> tuple[str, float]:
    return identity_of(job["method"], job["causes"]), job["planned"]
