# What can be asked for, beside any file of the results.


TARGETS = {name: lambda _, study=name: all_outputs(study) for name in BUILT_IN}
# A target for all the jobs of each rule, such as all_tables.
for step in STEPS + STEPS_ON_REQUEST + (PAPER_STEPS if BUILT_IN else ()):
    TARGETS[f"all_{step}"] = lambda _, step=step: target(invocation.chosen, step)
# These do nothing. They exist only so that scripts that name them keep working.
TARGETS |= dict.fromkeys(["describe", "plan", "choose"], [])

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
    """In a module, this fails in the place of that hook."""
    input:
        "results/{study}/report.html",
    output:
        "results/{study}/work/verdict.txt",
    log:
        "results/{study}/logs/verdict.log",
    localrule: True
    conda:
        invocation.environment
    script:
        "../scripts/verdict.py"


invocation.rules_are_defined()
