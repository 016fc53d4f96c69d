from pathlib import Path

from pwmf.atomic import write_text
from pwmf.study.image_store import store_images
from pwmf.study.launching import job

with job(snakemake.log[0]):
    study = snakemake.params.study
    store_images(study)
    index = "".join(f"{image.key} {image.name}\n" for image in study.images)
    write_text(Path(snakemake.output[0]), index)
