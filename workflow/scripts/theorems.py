from pathlib import Path

from pwmf.paper.simulations import write_simulations
from pwmf.paper.theorems import theorem1, theorem1_slopes, theorem2
from pwmf.pipeline.jobs import job

with job(snakemake):
    path = Path(snakemake.output[0])
    write_simulations(path, snakemake.params.made_from, theorem1(), theorem2(), theorem1_slopes())
