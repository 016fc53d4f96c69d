# These connect the files of a results folder to those of the submitted jobs, and compute nothing.


rule measured:
    input:
        lambda w: expand(f"{SCRATCH}/{{batch}}.measured", **w, batch=plan(study_of(w)).jobs),
    output:
        touch(f"{SCRATCH}/measured.{PLAN_NAME}.flag"),
    localrule: True


for name, jobs in (("request_runs", "runs"), ("request_pictures", "[^/]+-[^/]+")):

    rule:
        name:
            name
        input:
            request_inputs,
        output:
            touch(f"{SCRATCH}/{{job}}.{PLAN_NAME}.flag"),
        wildcard_constraints:
            job=jobs,
        localrule: True


rule restored_file:
    """Put one restored image under the name by which it was asked for."""
    input:
        named_picture,
    output:
        RESTORED_FILE,
    log:
        "results/{study}/logs/denoise/{run}.log",
    localrule: True
    conda:
        environment
    shell:
        "mv {input:q} {output:q} 2> {log:q}"
