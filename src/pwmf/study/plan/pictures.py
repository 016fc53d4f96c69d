"""Which restored images the report shows.

The job that scores a run saves its picture, if it is known by then that the report will show it. A
swept method is shown at its best setting, which is known only later, so that run is repeated.
"""

from pathlib import Path

from pwmf.core.sources import digest
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import is_current
from pwmf.study.results.records import read_record
from pwmf.study.spec.model import Case, Run, RunGroup, Study

SHOWN_LIST = "work/shown.json"
"""For each label, the places in the folder of its pictures, each with the hash of its run."""


def certain_pictures(folder: ResultsFolder, run_group: RunGroup) -> dict[str, Path]:
    """Return the files, by the hash of their run, that are shown whatever the scores will be."""
    if run_group.axes and not run_group.has_defaults and run_group.role != "winner":
        return {}
    study = folder.study
    runs = (
        Run(case, study.seed_shown_of(case), v)
        for case in study.shown
        for v in run_group.method_settings[-1:]
    )
    return {run.hash: folder.restored(run_group, run) for run in runs}


def shown_pictures(folder: ResultsFolder, label: str) -> dict[str, str]:
    """Return the places of a method's pictures in the report, each with the hash of its run."""
    return read_record(folder.path / SHOWN_LIST).get(label, {})


def outdated_pictures(folder: ResultsFolder, label: str) -> list[str]:
    """Return those of `shown_pictures` that are missing or out of date."""
    shown = shown_pictures(folder, label).items()
    return [
        place for place, run_hash in shown if not is_current(folder, folder.path / place, run_hash)
    ]


def shown_cases_of(study: Study, label: str) -> list[Case]:
    """Return the cases on which the report shows a method."""
    own = {
        case
        for run_group in study.run_groups
        if run_group.label == label
        for case in run_group.cases
    }
    return [case for case in study.shown if case in own]


def shown_hash(study: Study) -> str:
    """Stands for the noisy images on which the report shows the methods."""
    return digest([(case.name_hash, study.seed_shown_of(case)) for case in study.shown])
