from pwmf.pipeline.jobs import job
from pwmf.pipeline.reports import report_of
from pwmf.report.page import write_page

with job(snakemake) as folder:
    write_page(report_of(folder))
