"""How far a study has come."""

from collections import Counter

from pwmf.core.liveness import is_alive
from pwmf.study.plan.jobs import MeasureJobs
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.store import Store

STATES = ("finished", "running", "failed", "missing")


def count_runs(folder: ResultsFolder, store: Store) -> dict[str, dict[str, int]]:
    """Count each method's runs in each state. Running are those that a live job has yet to do."""
    study, jobs = folder.study, MeasureJobs(folder.described)
    states = {run_hash: "failed" for job in store.jobs for run_hash in job.failures}
    for job in (job for job in store.jobs if job.about.get("study_key") == folder.study_hash):
        if not job.about["ended"] and is_alive(job.about, job.path):
            shares = (batch.of(study) for batch in jobs.named(job.about["job"]).computed)
            hashes = (run_hash for run_group in shares for run_hash in run_group.run_hashes())
            states |= {run_hash: "running" for run_hash in hashes if run_hash not in job.failures}
    for job in store.jobs:
        states |= dict.fromkeys(job.hashes, "finished")
    counts = {label: Counter[str]() for label in study.methods}
    for run_group in study.run_groups:
        counts[run_group.label].update(
            states.get(run_hash, "missing") for run_hash in run_group.run_hashes()
        )
        counts[run_group.label]["missing"] += len(run_group) if run_group.is_undecided else 0
    return {label: {state: count[state] for state in STATES} for label, count in counts.items()}
