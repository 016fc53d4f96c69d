from pathlib import Path

from pwmf.paper.simulations import write_simulations
from pwmf.paper.theorems import THEOREM1_SIGMA_R, theorem1_at, theorem1_slopes, theorem2
from pwmf.pipeline.jobs import job
from pwmf.pipeline.reports import module_hash

with job(snakemake):
    rates = theorem1_at()
    simulations = rates[THEOREM1_SIGMA_R], theorem2(), theorem1_slopes(rates.values())
    write_simulations(Path(snakemake.output[0]), module_hash("pwmf.paper.theorems"), *simulations)
