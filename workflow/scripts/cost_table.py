from pwmf.pipeline.jobs import job
from pwmf.report.cost import write_cost_table

with job(snakemake) as folder:
    write_cost_table(folder)
