from pathlib import Path

from pwmf.pipeline.jobs import job
from pwmf.study.execute.supervising import measure_job

with job(snakemake) as folder:
    measure_job(folder, snakemake.wildcards.batch, snakemake.threads, snakemake.resources.attempt)
    Path(snakemake.output[0]).touch()  # here, since a cluster may not say how a job has ended
