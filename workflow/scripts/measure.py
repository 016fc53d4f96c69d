from pathlib import Path

from pwmf.pipeline.jobs import job
from pwmf.study.execute.supervising import measure_batch

with job(snakemake) as folder:
    measure_batch(folder, snakemake.wildcards.batch, snakemake.threads, snakemake.resources.attempt)
    Path(snakemake.output[0]).touch()  # here, since a cluster may not say how a job has ended
