"""Whether a call has left runs that failed. They stop no job, but the command must still fail."""

from pathlib import Path

from pwmf.pipeline.tasks import jobs_of
from pwmf.study.results.failures import describe_failures
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record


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
