from pwmf.paper.experiments import measure_similarity
from pwmf.pipeline.jobs import job
from pwmf.pipeline.reports import write_evidence

with job(snakemake) as folder:
    write_evidence(folder, measure_similarity(folder), "similarity")
