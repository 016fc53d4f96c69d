from pwmf.pipeline.jobs import job

with job(snakemake) as folder:
    folder.study = snakemake.params.study
    folder.save_study()
