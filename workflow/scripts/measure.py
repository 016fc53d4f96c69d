from pwmf.pipeline.jobs import job
from pwmf.study.execute.supervising import measure_batch

with job(snakemake) as folder:
    measure_batch(folder, snakemake.wildcards.batch, snakemake.threads, snakemake.resources.attempt)
