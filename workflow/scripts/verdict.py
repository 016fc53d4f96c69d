from pwmf.core.errors import InputError
from pwmf.pipeline.jobs import job
from pwmf.study.results.failures import describe_failures

with job(snakemake) as folder:
    if failures := describe_failures(folder):
        raise InputError("\n".join(failures))
