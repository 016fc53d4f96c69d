"""The scheduler's timer, and names on their way to a node. test_workflow.py tries the rest."""

import threading
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pandas as pd
from snakemake.scheduling.job_scheduler import JobScheduler

from pwmf.pipeline import snakemake_patches
from support.pipeline import succeed

NAME = """'it's, "é" $(touch spoilt) 100%j'"""


def test_the_scheduler_has_one_timer_however_often_it_asks(monkeypatch):
    scheduler, timer = SimpleNamespace(_open_jobs=threading.Semaphore(0)), Mock()
    monkeypatch.setattr(threading, "Timer", timer)
    # This fails if Snakemake has renamed the method, and puts its own back after the test.
    monkeypatch.setattr(JobScheduler, "_schedule_reevalutation", None)
    snakemake_patches.wake_scheduler_once()
    for timers in (1, 2):
        for _ in range(5):
            JobScheduler._schedule_reevalutation(scheduler, 1)
        assert timer.call_count == timers
        _, ring = timer.call_args.args
        ring()
        assert scheduler._open_jobs.acquire(blocking=False)


def test_awkward_names_reach_a_job_that_has_none_of_the_environment(folder):
    Path("own.py").write_text("def same(noisy, sigma, p):\n    return noisy\n")
    quoted = NAME.replace("'", "''")
    Path("it's a $study.yaml").write_text(
        f"name: '{quoted}'\nimages: camera\np: 0.2\ncrop: 16\nscores: psnr\n"
        "methods: {name: 'own:same', label: 'a, b'}",
        encoding="utf-8",
    )
    Path("submit").write_text('#!/bin/sh\nenv -i PATH=/usr/bin:/bin sh "$1" >&2\necho 1\n')
    Path("submit").chmod(0o755)
    table, picture = (
        f"results/{NAME}/{name}"
        for name in ("measurements.csv", "restored/a, b/camera/sigma0_p0.2_seed0.tif")
    )
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit"]
    quick = ["--jobs", "2", "--seconds-between-status-checks", "1"]
    succeed("it's a $study.yaml", table, picture, *cluster, *quick)
    assert pd.read_csv(table)["restored"].tolist() == [picture] and Path(picture).exists()
    assert not Path("spoilt").exists()
