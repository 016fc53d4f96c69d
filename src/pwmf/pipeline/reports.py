"""Which kind of report a study gets, and a report from a results folder alone."""

import json
from functools import cache
from pathlib import Path

import pandas as pd

from pwmf.core.disk import write_text
from pwmf.core.sources import checksum, closure, digest, fingerprint
from pwmf.report.contents import Report
from pwmf.report.sweep.sweep_report import SweepReport
from pwmf.study.results.csv_text import write_csv
from pwmf.study.results.earlier.format1 import stored_study
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record
from pwmf.study.results.store import Store
from pwmf.study.spec.model import BUILT_IN


def report_of(folder: ResultsFolder) -> Report:
    """Return the paper's tables and figures for a built-in study, and a sweep's for any other."""
    if folder.study.name not in BUILT_IN:
        return SweepReport(folder)
    from pwmf.paper.paper_report import PaperReport

    return PaperReport(folder)


def complete_report_of(folder: ResultsFolder) -> Report:
    """Like `report_of`, but a sweep's for a built-in study that lacks some of the paper's runs."""
    report = report_of(folder)
    return report if report.can_be_made() else SweepReport(folder)


@cache
def report_code() -> str:
    """Hash the code, templates and data that turn stored runs into a report."""
    package, parts = Path(__file__).parents[1], ("report", "paper", "study/results")
    files = (file for part in parts for file in package.glob(f"{part}/**/*.*"))
    return digest(sorted(checksum(file) for file in files if "__pycache__" not in file.parts))


@cache
def module_hash(module: str) -> str:
    """Hash a module of pwmf, and all that it imports."""
    return fingerprint(closure([module]))


def evidence_hash(folder: ResultsFolder) -> str:
    """Return what a built-in study's similarity.csv and timing.csv are made from."""
    sources = map(module_hash, ("pwmf.paper.experiments", "pwmf.pipeline.timing"))
    return digest(folder.study_hash, *sources)


def write_evidence(folder: ResultsFolder, rows: pd.DataFrame, name: str) -> None:
    """Write one of those two files, and the record of what it is made from."""
    write_csv(rows, folder.path / f"{name}.csv")
    write_text(folder.work / f"{name}.json", json.dumps({"made_from": evidence_hash(folder)}))


def open_results(path: Path) -> ResultsFolder:
    """Return a results folder of any release with its study, without the study file."""
    folder = ResultsFolder(path)
    folder.check_format()
    if folder.has_study:
        return folder.with_jobs_since(job.about for job in Store(folder, strict=False).jobs)
    described, built_in = read_record(path / "provenance.json").get("study", {}), None
    if described.get("name") in BUILT_IN:
        from pwmf.paper.studies import built_in_study

        built_in = built_in_study(described["name"], described["seeds"], described["crop"])
    return ResultsFolder(path, *stored_study(path, built_in))


def report_finished_runs(path: Path) -> list[str]:
    """Write the measurements, tables, figures and page. Return what a reader should know."""
    from pwmf.report.page import write_page
    from pwmf.study.results.measurements import collect

    folder = open_results(path)
    collect(folder, store := Store(folder, strict=False), None)
    notes, report = store.problems, report_of(folder)
    if not report.can_be_made():
        notes.append("The paper's own tables need every run, so these are a sweep's tables.")
        report = SweepReport(folder)
    report.write_tables()
    report.write_figures()
    write_page(report)
    return [*report.warnings(), *notes]
