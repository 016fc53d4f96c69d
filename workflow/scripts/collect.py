from pathlib import Path

from pwmf.pipeline.jobs import job
from pwmf.pipeline.tasks import collect

with job(snakemake) as folder:
    collect(folder, [Path(name) for name in snakemake.input.scores])
