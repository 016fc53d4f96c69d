from pwmf.pipeline.jobs import job
from pwmf.study.execute.noisy_images import write_noisy

with job(snakemake) as folder:
    write_noisy(folder, folder.case_named(snakemake.wildcards))
