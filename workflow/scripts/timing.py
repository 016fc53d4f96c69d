from pathlib import Path

from pwmf.paper.experiments import measure_times
from pwmf.pipeline.jobs import job
from pwmf.study.results.csv_text import write_csv

with job(snakemake) as folder:
    write_csv(measure_times(folder), Path(snakemake.output[0]))
