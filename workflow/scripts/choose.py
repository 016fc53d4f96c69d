from pwmf.pipeline.jobs import job
from pwmf.study.plan.planning import plan_stage

with job(snakemake) as folder:
    plan_stage(folder, int(snakemake.wildcards.stage))
