"""Which kind of report a study gets."""

from functools import cache
from pathlib import Path

from pwmf.core.sources import checksum, digest
from pwmf.report.contents import Report
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.spec.model import RESERVED_NAMES


def report_of(folder: ResultsFolder) -> Report:
    """Return the paper's tables and figures for a built-in study, and a sweep's for any other."""
    if folder.study.name not in RESERVED_NAMES:
        return SweepReport(folder)
    from pwmf.paper.paper_report import PaperReport

    return PaperReport(folder)


@cache
def report_code() -> str:
    """Hash the code, templates and data that turn stored runs into a report."""
    package = Path(__file__).parents[1]
    files = (
        file
        for part in ("report", "paper", "study/results")
        for file in package.glob(f"{part}/**/*.*")
    )
    return digest(sorted(checksum(file) for file in files if "__pycache__" not in file.parts))
