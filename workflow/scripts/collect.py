from pwmf.pipeline.jobs import job
from pwmf.pipeline.tasks import collect

with job(snakemake) as folder:
    collect(folder)
