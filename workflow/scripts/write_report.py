from pathlib import Path

from pwmf.report.writing import write_figures, write_report, write_tables
from pwmf.study.launching import job

with job(snakemake.log[0]):
    write = {"tables": write_tables, "figures": write_figures, "page": write_report}[snakemake.rule]
    write(snakemake.params.study, [Path(path) for path in snakemake.input.archives])
