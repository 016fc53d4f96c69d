"""Names stay text on their way to a cluster node. test_workflow.py tries the other patches."""

from pathlib import Path

import pandas as pd

from support.pipeline import succeed

NAME = """'it's, "é" $(touch spoilt) 100%j'"""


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
