from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.pipeline.jobs import job
from pwmf.study.results.measurements import describe_failures

with job(snakemake) as folder:
    if failures := describe_failures(folder):
        raise InputError("\n".join(failures))
    Path(snakemake.output[0]).write_text("No run has failed.\n")
