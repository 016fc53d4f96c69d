# The rules that filter. On a cluster, only these are submitted.


rule measure:
    """Filter a batch of noisy images, score the results, and store the scores in work/runs/."""
    input:
        lambda wildcards: request_flag(wildcards) if workflow.is_main_process else [],
    output:
        temp(f"{SCRATCH}/{{batch}}.measured"),
    log:
        f"{SCRATCH}/measure-{{batch}}.log",
    conda:
        environment
    threads: lambda wildcards: requested_resources(wildcards).get("threads", 1)
    resources:
        **JOB_RESOURCES,
        attempt=lambda wildcards, attempt: attempt,
    script:
        "../scripts/measure.py"


rule denoise:
    """Save the restored images that the report still lacks, or one that is asked for by name."""
    input:
        lambda wildcards: request_flag(wildcards) if workflow.is_main_process else [],
    output:
        f"{SCRATCH}/{{job}}.restored",
    log:
        f"{SCRATCH}/denoise-{{job}}.log",
    conda:
        environment
    threads: lambda wildcards: requested_resources(wildcards).get("threads", 1)
    resources:
        **JOB_RESOURCES,
    script:
        "../scripts/denoise.py"


# This is the working folder, unless a workflow that uses this one as a module gives it a prefix.
TOP = Path(rules.measure.output[0]).parents[3]

if workflow.remote_exec:
    executors.make_interpreter_quotable(workflow)
    if not IS_MODULE:
        executors.allow_more_threads_than_cores(workflow)
