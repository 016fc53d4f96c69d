from pathlib import Path

from pwmf.pipeline.jobs import job
from pwmf.study.execute.measuring import write_restored

with job(snakemake) as folder:
    run = folder.run_named(snakemake.wildcards)
    write_restored(folder, run, Path(snakemake.output[0]).absolute(), snakemake.threads)
