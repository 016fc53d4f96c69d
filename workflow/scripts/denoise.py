from pathlib import Path

from pwmf.pipeline.jobs import job
from pwmf.study.execute.picturing import make_pictures

with job(snakemake) as folder:
    output = Path(snakemake.output[0]).absolute()
    make_pictures(folder, snakemake.wildcards.job, output, snakemake.threads)
