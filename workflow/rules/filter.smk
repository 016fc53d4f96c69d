# The rules that filter. On a cluster, only these are submitted.


rule measure:
    """Filter a batch of noisy images, score the results, and store the scores under their keys."""
    input:
        PLAN_RECORD,
        STUDY_RECORD,
        CLEAN_IMAGES,
        noisy=batch_noisy_files,
    output:
        "results/{study}/work/runs/{batch}.npz",
    log:
        "results/{study}/logs/measure-{batch}.log",
    wildcard_constraints:
        # Earlier archives match no rule, so that Snakemake never removes one to make it again.
        batch=f"[^/]+-{PLAN_NAME}-[0-9]+" if workflow.is_main_process else "[^/]+",
    conda:
        environment
    threads: job_threads
    resources:
        **JOB_RESOURCES,
        runtime=batch_minutes,
        attempt=lambda wildcards, attempt: attempt,
    script:
        "../scripts/measure.py"


rule denoise:
    """Save the restored image of one run."""
    input:
        # Adding to a study rewrites these, and changes nothing that this run reads from them.
        ancient(STUDY_RECORD),
        ancient(CLEAN_IMAGES),
        noisy=ancient(lambda wildcards: noisy_files(wildcards.study, [case_of(wildcards)])),
    output:
        "results/{study}/restored/{label}/{image}/sigma{sigma}_p{p}{options}_seed{seed}.tif",
    log:
        "results/{study}/logs/denoise/{label}/{image}/sigma{sigma}_p{p}{options}_seed{seed}.log",
    wildcard_constraints:
        **CASE_WILDCARDS,
        seed="0|[1-9][0-9]*",
    conda:
        environment
    threads: job_threads
    resources:
        **JOB_RESOURCES,
        runtime=run_minutes,
    params:
        made_from=lambda wildcards: run_of(wildcards).key,
    script:
        "../scripts/denoise.py"
