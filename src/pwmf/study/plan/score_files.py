"""The files in scores/, each of which has one job's rows of measurements.csv."""

import json
from pathlib import Path

from pwmf.core.disk import write_text
from pwmf.core.sources import checksum, digest
from pwmf.study.plan.jobs import MeasureJob
from pwmf.study.results.folder import FORMAT_VERSION, ResultsFolder
from pwmf.study.results.measurements import DEFAULTS, finished_runs, planned_runs, write_rows
from pwmf.study.results.records import read_record
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Study
from pwmf.study.spec.stored import as_json_data


def scores_hash(study: Study, job: MeasureJob, store: Store) -> str:
    """Return what a job's file is made from: its runs, their names, and what they have read."""
    parts = []
    for run_group in (batch.of(study) for batch in job.listed):
        finished = [run_hash for run_hash in run_group.run_hashes() if run_hash in store.finished]
        read = sorted({digest(inputs.fingerprints) for inputs in store.read_by(finished)})
        images = [(case.image.set, case.image.split) for case in run_group.cases]
        names = (
            run_group.denoiser.name,
            run_group.role,
            as_json_data(list(run_group.parameters.items())),
        )
        parts.append(digest("".join(finished), read, names, images))
    return digest(FORMAT_VERSION, study.name, job.label, parts)


def has_current_scores(
    folder: ResultsFolder, job: MeasureJob, source_hash: str, entry: str = "made_from"
) -> bool:
    """Whether a job's file is there, is made from `key`, and has not been edited since."""
    record, path = read_record(folder.scores_record(job.name)), folder.scores(job.name)
    return (
        record.get(entry) == source_hash and path.is_file() and record["sha256"] == checksum(path)
    )


def is_as_new_as_its_part(folder: ResultsFolder, job: MeasureJob) -> bool:
    """Whether a file that only picks rows out of another job's was made from that one as it is."""
    return has_current_scores(folder, job, _parts_hash(folder, job), "parts")


def _parts_hash(folder: ResultsFolder, job: MeasureJob) -> str:
    return digest([read_record(folder.scores_record(name)).get("made_from") for name in job.after])


def write_scores(folder: ResultsFolder, job: MeasureJob, store: Store, path: Path) -> None:
    """Write a job's rows, and the record of what they are made from."""
    study = folder.study
    planned = planned_runs(study, (batch.of(study) for batch in job.listed))
    runs, _ = finished_runs(study, planned, store)
    write_rows(runs[runs["variant"] != DEFAULTS], path)
    lasting = (store.lasting_failures(study.run_groups[batch.group_number]) for batch in job.listed)
    failed = set(planned["run"]).difference(store.finished, *lasting)
    errors = {
        run_hash: failure["error"]
        for stored in store.jobs
        for run_hash, failure in stored.failures.items()
    }
    record: dict[str, object] = {
        "made_from": scores_hash(study, job, store),
        "sha256": checksum(path),
    }
    record |= {"parts": _parts_hash(folder, job)}
    record |= {"errors": sorted({errors[run_hash] for run_hash in failed & errors.keys()})[:5]}
    write_text(folder.scores_record(job.name), json.dumps(record))
