"""Which restored images the report shows, and which job makes each of them.

The job that scores a run saves its picture, if it is known by then that the report will show it. A
swept method is shown at its best setting, which is known only later, so that run is repeated.
"""

from collections import defaultdict
from pathlib import Path

from pwmf.core.sources import digest
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.results.image_files import is_current, made_from
from pwmf.study.spec.model import Run, Series, Study

SHOWN_LIST = "work/shown.json"
"""For each label, the places in the folder of its pictures, each with the key of its run."""


def certain_pictures(folder: ResultsFolder, series: Series) -> dict[str, Path]:
    """Return the files, by the key of their run, that are shown whatever the scores will be."""
    if series.axes and not series.has_baseline and series.role != "winner":
        return {}
    study = folder.study
    runs = (Run(it, study.seed_shown_of(it), v) for it in study.shown for v in series.variants[-1:])
    return {run.key: folder.restored(series, run) for run in runs}


def picture_jobs(study: Study) -> dict[str, list[Series]]:
    """Group the series into jobs, by name. Those that are not swept seldom have anything to do."""
    jobs = defaultdict(list)
    for series in study.methods.values():
        own_job = series.label if series.axes else None
        jobs[f"shown-{digest(series.denoiser.resources, own_job)}"].append(series)
    return dict(jobs)


def shown_pictures(folder: ResultsFolder, series: Series) -> dict[Path, str]:
    """Return the files that the report shows of a series, each with the key of its run."""
    listed = read_record(folder.path / SHOWN_LIST).get(series.label, {})
    return {folder.path / name: key for name, key in listed.items()}


def outdated_pictures(folder: ResultsFolder, series: Series) -> dict[Path, str]:
    """Return those of `shown_pictures` that are missing or out of date."""
    shown = shown_pictures(folder, series).items()
    return {path: key for path, key in shown if not is_current(folder, path, key)}


def lacks_pictures(folder: ResultsFolder, group: list[Series], measurements_key: str) -> bool:
    """Whether the report may need a picture of these series that has not been made."""
    is_listed = made_from(folder.path / "provenance.json") == measurements_key
    return not is_listed or any(outdated_pictures(folder, series) for series in group)


def remove_shown_pictures(folder: ResultsFolder, group: list[Series]) -> None:
    for path in (path for series in group for path in shown_pictures(folder, series)):
        path.unlink(missing_ok=True)


def find_run(study: Study, key: str) -> tuple[Series, Run]:
    """Return the run with a key, and the first series that has it. A job's name starts with one."""
    key = key.partition("_")[0]
    return next((series, run) for series in study.series if (run := series.run_with_key(key)))
