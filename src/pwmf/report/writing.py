"""The last stage's jobs: from a study's archives to the files that people open."""

from pathlib import Path

from pwmf.report.findings import Findings
from pwmf.report.page import write_page
from pwmf.report.paper.evidence import method_label
from pwmf.report.paper.findings import paper_findings
from pwmf.report.pictures import Gallery, gallery
from pwmf.report.sweep.findings import sweep_findings
from pwmf.study.collecting import collect
from pwmf.study.layout import BUILT_IN, EXTENSION
from pwmf.study.model import Study


def write_tables(study: Study, archives: list[Path]) -> None:
    """Write summary.md and tables/."""
    _findings(study, archives)[0].write_tables(study.folder)


def write_figures(study: Study, archives: list[Path]) -> None:
    """Write figures/."""
    _findings(study, archives)[0].write_figures(study.folder)


def write_report(study: Study, archives: list[Path]) -> None:
    """Write report.html, once the figures and the provenance are there."""
    labels = {}
    if experiment := BUILT_IN.get(study.name):
        labels = {name: method_label(name) for name in experiment.in_tables + experiment.in_figures}
        labels[EXTENSION] = f"{method_label(EXTENSION)} (our extension)"
    findings, pictures = _findings(study, archives)
    # Snakemake knows a sweep's figures only as a folder, and does not miss one that is deleted.
    if not all((study.folder / "figures" / f"{c.name}.png").exists() for c in findings.charts):
        findings.write_figures(study.folder)
    write_page(study.folder, findings, pictures, labels)


def _findings(study: Study, archives: list[Path]) -> tuple[Findings, Gallery]:
    runs = collect(study, archives)
    pictures = gallery(study, runs, archives)
    if study.name in BUILT_IN:
        return paper_findings(study, runs, pictures), pictures
    return sweep_findings(study, runs), pictures
