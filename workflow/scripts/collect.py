from pwmf.pipeline.jobs import job
from pwmf.report.gallery import write_shown_list
from pwmf.study.results.measurements import collect

with job(snakemake) as folder:
    collect(folder, snakemake.params.made_from)
    write_shown_list(folder)
