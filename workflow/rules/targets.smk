# What can be asked for, beside any file of the results.


TARGETS = {name: lambda _, study=name: all_outputs(study) for name in BUILT_IN}
# A target for all the jobs of each rule, such as all_tables.
for step in STEPS + (PAPER_STEPS if BUILT_IN else ()):
    TARGETS[f"all_{step}"] = lambda _, step=step: step_outputs(chosen_study(), "describe", step)

for name, files in TARGETS.items():

    rule:
        name:
            name
        input:
            files,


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
    script:
        "../scripts/verdict.py"
