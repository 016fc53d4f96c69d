"""How far a study has come."""

from collections import Counter

from pwmf.core.liveness import is_alive
from pwmf.study.plan.jobs import MeasureJobs
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store

STATES = ("finished", "running", "failed", "missing")


def count_runs(folder: ResultsFolder, store: Store) -> dict[str, dict[str, int]]:
    """Count each series' runs in each state. Running are those that a live job has yet to do."""
    study, jobs = folder.study, MeasureJobs(folder.described)
    states = {key: "failed" for job in store.jobs for key in job.failures}
    for job in (job for job in store.jobs if job.about.get("study_key") == folder.study_key):
        if not job.about["ended"] and is_alive(job.about, job.path):
            shares = (batch.of(study) for batch in jobs.named(job.about["job"]).computed)
            keys = (key for series in shares for key in series.run_keys())
            states |= {key: "running" for key in keys if key not in job.failures}
    for job in store.jobs:
        states |= dict.fromkeys(job.keys, "finished")
    counts = {label: Counter[str]() for label in study.methods}
    for series in study.series:
        counts[series.label].update(states.get(key, "missing") for key in series.run_keys())
        counts[series.label]["missing"] += len(series) if series.is_undecided else 0
    return {label: {state: count[state] for state in STATES} for label, count in counts.items()}
