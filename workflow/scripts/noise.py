from pathlib import Path

from pwmf.pipeline.jobs import job
from pwmf.study.execute.noisy_images import write_all_noisy, write_noisy

with job(snakemake) as folder:
    if name := snakemake.wildcards.get("case"):
        write_noisy(folder, folder.case_named(name), Path(snakemake.output[0]))
    else:
        write_all_noisy(folder, snakemake.threads)
