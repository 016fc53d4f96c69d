from pathlib import Path

from pwmf.report.text import write_csv
from pwmf.study.experiments import measure_similarity
from pwmf.study.launching import job

with job(snakemake.log[0]):
    write_csv(measure_similarity(snakemake.params.study), Path(snakemake.output[0]))
