from pwmf.pipeline.jobs import job

with job(snakemake) as folder:
    snakemake.params.plan.save(folder)
