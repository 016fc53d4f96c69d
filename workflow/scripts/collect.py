from pwmf.pipeline.jobs import job
from pwmf.study.results.measurements import collect

with job(snakemake) as folder:
    collect(folder, snakemake.params.made_from)
