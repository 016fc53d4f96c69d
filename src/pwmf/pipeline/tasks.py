"""What the jobs of the rules in experiment.smk do."""

import json
import sys
from pathlib import Path

from pwmf.core.disk import write_text
from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.pipeline.jobs import WorkerJob
from pwmf.pipeline.reports import report_code, report_of
from pwmf.report.cost import cost_contests, remove_outdated_cost
from pwmf.report.gallery import best_run, write_shown_list
from pwmf.study.execute.noisy_images import write_noisy
from pwmf.study.execute.repeating import repeat_stored_run, write_restored
from pwmf.study.execute.supervising import measure_job
from pwmf.study.plan.checks import labels_by_check
from pwmf.study.plan.choosing import settled_for
from pwmf.study.plan.jobs import Batch, MeasureJobs
from pwmf.study.plan.pictures import outdated_pictures, shown_hash, shown_pictures
from pwmf.study.results import measurements
from pwmf.study.results.csv_text import write_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import (
    choosing_hash,
    choosing_scores,
    images_by_job,
)
from pwmf.study.results.measurements import describe_failures
from pwmf.study.results.names import RunName
from pwmf.study.results.records import read_record
from pwmf.study.results.settled import Settled
from pwmf.study.results.store import Store, jobs_with_runs_of
from pwmf.study.spec.data_files import DataChecksums, present_data
from pwmf.study.spec.stored import as_plain

SHOWN_FOLDER, RESTORED_FOLDER = "work/shown/", "restored/"

_COST_ROUNDS = 9

_jobs_by_study: dict[str, MeasureJobs] = {}


def images(folder: ResultsFolder, job: WorkerJob) -> None:
    from pwmf.study.execute.clean_images import store_images  # no other job reads image formats

    wanted = images_by_job(folder.described)[job.names["image"]]
    store_images(folder, wanted, job.output, job.image_dir)


def noise(folder: ResultsFolder, job: WorkerJob) -> None:
    name = f"{job.names['image']}/{job.names['noise']}"
    if depends := folder.case_named(name).noise.depends:
        folder = folder.settled_as(Settled(present_data(folder.described, depends)))
    write_noisy(folder, folder.case_named(name), job.output)


def measure(folder: ResultsFolder, job: WorkerJob) -> None:
    named = jobs_of(folder).named(f"{job.names['method']}/{job.names['noise']}")
    measure_job(folder, named, job.output, job.threads, job.attempt)


def recheck(folder: ResultsFolder, job: WorkerJob) -> None:
    labels = labels_by_check(folder.described)[jobs_of(folder).label_of(job.names["method"])]
    finding = repeat_stored_run(folder, labels, job.threads)
    write_text(job.output, json.dumps(as_plain(finding), indent=2))


def collect(folder: ResultsFolder, score_files: list[Path]) -> None:
    """The store has the rows of these files, and also those of the defaults and the failures."""
    store = Store(folder, strict=True, present=folder.present_files)
    study = folder.described
    batches = [
        Batch(n, tuple(range(len(run_group.cases)))) for n, run_group in enumerate(study.run_groups)
    ]
    folder = settled_for(folder, store, batches)
    scores = (path.absolute().relative_to(folder.path / "scores") for path in score_files)
    jobs = [str(path.with_suffix("")) for path in scores]
    source_hash = measurements_hash(
        folder, jobs, folder.settled.data, sorted(store.outdated_inputs)
    )
    measurements.collect(folder, store, source_hash)
    folder.save_collected()
    write_shown_list(folder)
    remove_outdated_cost(folder)


def cost(folder: ResultsFolder, job: WorkerJob) -> None:
    from pwmf.pipeline.timing import time_in_turn  # slow to import

    contests = cost_contests(folder.study, report_of(folder).outcomes)
    write_csv(time_in_turn(job, contests, _COST_ROUNDS, with_memory=True), job.output)


def measurements_hash(
    folder: ResultsFolder, jobs: list[str], data: DataChecksums, outdated: list[str]
) -> str:
    """Return what measurements.csv is made from."""
    records = (read_record(folder.scores_record(name)) for name in jobs)
    scores = [record.get("made_from") for record in records]
    return digest(folder.study_hash, scores, data, outdated, report_code())


def denoise(folder: ResultsFolder, job: WorkerJob) -> None:
    picture = job.names["picture"]
    if picture.startswith(RESTORED_FOLDER):
        name = RunName.parse(picture.removeprefix(RESTORED_FOLDER))
        _restore(folder, name, job.output, job.threads)
        return
    label = label_shown_in(folder, picture)
    for place in outdated_pictures(folder, label):
        name = RunName.parse(place.removeprefix(RESTORED_FOLDER))
        try:
            store = _store(folder, name)
            write_restored(folder, store, folder.run_named(name), folder.path / place, job.threads)
        except InputError as error:
            lacking = f"the report has no picture of {folder.run_named(name)}"
            print(f"note: {lacking}: {error}", file=sys.stderr)
    record = {"made_from": shown_hash(folder.described), "pictures": shown_pictures(folder, label)}
    write_text(job.output, json.dumps(record))


def label_shown_in(folder: ResultsFolder, picture: str) -> str:
    """Return the method that a file in work/shown/ is about."""
    return jobs_of(folder).label_of(picture.removeprefix(SHOWN_FOLDER).removesuffix(".json"))


def jobs_of(folder: ResultsFolder) -> MeasureJobs:
    if folder.study_hash not in _jobs_by_study:
        _jobs_by_study[folder.study_hash] = MeasureJobs(folder.described)
    return _jobs_by_study[folder.study_hash]


def _restore(folder: ResultsFolder, name: RunName, path: Path, threads: int) -> None:
    run_group, store = folder.run_group_named(name), _store(folder, name)
    level = folder.case_named(name.case).noise
    batches = jobs_of(folder).named(choosing_scores(folder.study, run_group.label, level)).listed
    is_chosen = name.is_best and bool(run_group.axes)
    folder = settled_for(folder, store, batches, had_their_turn=is_chosen)
    if is_chosen:
        run = best_run(folder, store, [batch.of(folder.study) for batch in batches], name)
        facts = {"chosen_from": choosing_hash(folder, run_group.label, name)}
        facts["setting"] = run.method_setting.label
    else:
        run, facts = folder.run_named(name), {}
    write_restored(folder, store, run, path, threads, **facts)


def _store(folder: ResultsFolder, name: RunName) -> Store:
    """Return what is stored of a run's method at its noise level."""
    run_group, case = folder.run_group_named(name), folder.case_named(name.case)
    only = jobs_with_runs_of(folder, [run_group.share([run_group.cases.index(case)], None)])
    return Store(folder, strict=False, only=only, present=folder.present_files)


# Whether a call has left runs that failed. They stop no job, but the command must still fail.


def failures_since(folder: ResultsFolder, start: float) -> list[str]:
    """Return a few lines about the failed runs in the files that were made since a time."""

    def is_new(path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= start

    if is_new(folder.path / "provenance.json"):
        return describe_failures(folder)
    made = (name for name in jobs_of(folder).last() if is_new(folder.scores_record(name)))
    return [
        f"{folder.scores(name)} lacks runs that failed, and the same command tries them again: "
        + "; ".join(errors)
        for name in made
        if (errors := read_record(folder.scores_record(name)).get("errors"))
    ]
