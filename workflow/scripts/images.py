from pwmf.pipeline.jobs import job
from pwmf.study.execute.clean_images import store_images

with job(snakemake) as folder:
    folder.study = snakemake.params.study
    store_images(folder, snakemake.params.settings.image_folder)
