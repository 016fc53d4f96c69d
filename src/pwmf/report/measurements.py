"""measurements.csv, baseline.csv and provenance.json: the record of a study."""

import json
from pathlib import Path

from pwmf.atomic import write_text
from pwmf.report.text import write_csv
from pwmf.study.collecting import collect, published
from pwmf.study.model import Study
from pwmf.study.provenance import provenance


def write_measurements(study: Study, archives: list[Path]) -> None:
    """Write the record. baseline.csv has the runs of the rule that a sweep is compared with."""
    runs = collect(study, archives)
    write_csv(published(runs, baseline=False), study.folder / "measurements.csv")
    baseline = study.folder / "baseline.csv"
    baseline.unlink(missing_ok=True)
    if any(series.baseline for series in study.series):
        write_csv(published(runs, baseline=True), baseline)
    record = provenance(study, sorted(runs["processor"].unique()))
    write_text(study.folder / "provenance.json", json.dumps(record, indent=2) + "\n")
