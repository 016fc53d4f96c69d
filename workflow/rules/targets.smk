# What can be asked for, beside any file of the results.


for name in BUILT_IN:

    rule:
        name:
            name
        input:
            lambda _, study=name: all_outputs(study),


# A target for all the jobs of each rule, such as all_tables.
for step in STEPS + (PAPER_STEPS if BUILT_IN else ()):

    rule:
        name:
            f"all_{step}"
        input:
            lambda _, step=step: step_outputs(chosen_study(), step),
            lambda _: STUDY_RECORD.format(study=chosen_study()),


# A run that fails stops no job, but the command must still fail. A module's hooks are not called.
onsuccess:
    invocation.exit_if_runs_failed()


rule verdict:
    input:
        lambda wildcards: step_outputs(study_of(wildcards), "page"),
    output:
        temp(touch(f"{SCRATCH}/verdict")),
    log:
        f"{SCRATCH}/verdict.log",
    localrule: True
    conda:
        environment
    params:
        folder=folder_path,
    script:
        "../scripts/verdict.py"
