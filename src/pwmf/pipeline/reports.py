"""Which kind of report a study gets, and a report from a results folder alone."""

from functools import cache
from pathlib import Path

from pwmf.core.sources import checksum, digest
from pwmf.report.contents import Report
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.study.results.folder import ResultsFolder, read_record
from pwmf.study.results.format1_study import stored_study
from pwmf.study.spec.config import BUILT_IN


def report_of(folder: ResultsFolder) -> Report:
    """Return the paper's tables and figures for a built-in study, and a sweep's for any other."""
    if folder.study.name not in BUILT_IN:
        return SweepReport(folder)
    from pwmf.paper.paper_report import PaperReport

    return PaperReport(folder)


@cache
def report_code() -> str:
    """Hash the code, templates and data that turn stored runs into a report."""
    package, parts = Path(__file__).parents[1], ("report", "paper", "study/results")
    files = (file for part in parts for file in package.glob(f"{part}/**/*.*"))
    return digest(sorted(checksum(file) for file in files if "__pycache__" not in file.parts))


def open_results(path: Path) -> ResultsFolder:
    """Return a results folder of any release with its study, without the study file."""
    folder = ResultsFolder(path)
    folder.check_format()
    if folder.has_study:
        return folder
    described, built_in = read_record(path / "provenance.json").get("study", {}), None
    if described.get("name") in BUILT_IN:
        from pwmf.paper.studies import built_in_study

        built_in = built_in_study(described["name"], described["seeds"], described["crop"])
    return ResultsFolder(path, stored_study(folder, built_in))


def report_finished_runs(path: Path) -> list[str]:
    """Write the measurements, tables, figures and page. Return what a reader should know."""
    from pwmf.report.page import write_page
    from pwmf.study.results.measurements import collect

    folder = open_results(path)
    notes, report = collect(folder, None), report_of(folder)
    if not report.can_be_made():
        notes.append("The paper's own tables need every run, so these are a sweep's tables.")
        report = SweepReport(folder)
    report.write_tables()
    report.write_figures()
    write_page(report)
    return [*report.warnings(), *notes]
