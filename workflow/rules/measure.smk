rule measure:
    """Draw the noisy images of a batch of runs, filter them and score the results."""
    input:
        # A batch is named after its images, parameters and code, so no date can outdate it.
        ancient(WORK / "images.txt"),
    output:
        WORK / "runs" / "{batch}.npz",
    log:
        LOGS / "measure" / "{batch}.log",
    wildcard_constraints:
        batch=r"[a-z-]+-[0-9a-f]{16}",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=batch_megabytes,
        runtime=batch_minutes,
    script:
        "../scripts/measure.py"
