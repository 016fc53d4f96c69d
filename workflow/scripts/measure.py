from pathlib import Path

from pwmf.study.launching import job
from pwmf.study.measuring import measure_batch
from pwmf.study.store import Store

with job(snakemake.log[0]):
    store = Store(Path(snakemake.output[0]).parents[2])
    measure_batch(store, snakemake.wildcards.batch, snakemake.threads)
