from pathlib import Path

from pwmf.report.paper.simulations import write_simulations
from pwmf.study.launching import job

with job(snakemake.log[0]):
    write_simulations(Path(snakemake.output[0]))
