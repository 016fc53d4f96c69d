# These connect the files of a results folder to those of the submitted jobs, and filter nothing.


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


rule choose:
    """Choose the settings of a search's next round, or the winners, from the runs before them."""
    input:
        runs_of_earlier_stage,
    output:
        temp(touch(f"{SCRATCH}/stage{{stage}}.{PLAN_NAME}.flag")),
    log:
        f"{SCRATCH}/choose-{{stage}}.log",
    wildcard_constraints:
        stage="[0-9]+",
    localrule: True
    conda:
        environment
    script:
        "../scripts/choose.py"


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
