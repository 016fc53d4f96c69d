from pwmf.pipeline.jobs import job
from pwmf.pipeline.reports import report_of

with job(snakemake) as folder:
    report_of(folder).write_figures(snakemake.threads)
