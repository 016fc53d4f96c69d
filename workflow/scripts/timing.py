import math

from pwmf.paper.experiments import timing_contests
from pwmf.pipeline.jobs import WorkerJob, job
from pwmf.pipeline.reports import write_evidence
from pwmf.pipeline.timing import ROUNDS, time_in_turn

with job(snakemake) as folder:
    rounds = math.ceil(ROUNDS / len(folder.study.series[0].seeds))
    calls = time_in_turn(WorkerJob.of(snakemake), timing_contests(folder.study), rounds)
    write_evidence(folder, calls, "timing")
