from pathlib import Path

from pwmf.report.measurements import write_measurements
from pwmf.study.launching import job

with job(snakemake.log[0]):
    write_measurements(snakemake.params.study, [Path(path) for path in snakemake.input.archives])
