"""How far a study has come."""

from collections import Counter

from pwmf.core.liveness import is_alive
from pwmf.study.plan.batches import Plan
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store

STATES = ("finished", "running", "failed", "missing")


def count_runs(folder: ResultsFolder, store: Store) -> dict[str, dict[str, int]]:
    """Count each series' runs in each state. Running are those that a live job has yet to do."""
    study, plan = folder.study, Plan.load(folder)
    states = {key: "failed" for job in store.jobs for key in job.failures}
    for job in store.jobs:
        batch = plan.batches.get(job.path.stem) if plan.study_key == study.key else None
        if batch and not job.about.get("ended") and is_alive(job.about, job.path):
            states |= {r.key: "running" for r in batch.runs(study) if r.key not in job.failures}
    for job in store.jobs:
        states |= dict.fromkeys(job.keys, "finished")
    counts = {label: Counter[str]() for label in study.methods}
    for series in study.series:
        counts[series.label].update(states.get(key, "missing") for key in series.run_keys())
        counts[series.label]["missing"] += len(series) if series.is_undecided else 0
    return {label: {state: count[state] for state in STATES} for label, count in counts.items()}
