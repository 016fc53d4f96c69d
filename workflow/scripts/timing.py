from pwmf.paper.experiments import timing_contests, timing_rounds
from pwmf.pipeline.jobs import WorkerJob, job
from pwmf.pipeline.reports import write_evidence
from pwmf.pipeline.timing import time_in_turn

with job(snakemake) as folder:
    contests, rounds = timing_contests(folder.study), timing_rounds(folder.study)
    write_evidence(folder, time_in_turn(WorkerJob.of(snakemake), contests, rounds), "timing")
