from pathlib import Path

from pwmf.study.launching import job
from pwmf.study.noisy import write_shown_cases

with job(snakemake.log[0]):
    write_shown_cases(snakemake.params.study, Path(snakemake.output[0]))
