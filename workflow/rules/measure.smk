rule measure:
    """Draw the noisy images of a batch of runs, filter them and score the results."""
    input:
        WORK / "images.txt",
    output:
        WORK / "runs" / "{batch}.npz",
    log:
        LOGS / "measure" / "{batch}.log",
    wildcard_constraints:
        batch=BATCH_NAMES,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=batch_megabytes,
        runtime=batch_minutes,
    script:
        "../scripts/measure.py"
