# From the stored runs to the files that people open.


rule collect:
    """Join the finished runs into one table, and record what made them."""
    input:
        STUDY_RECORD,
        PLAN_RECORD,
        lambda wildcards: measured_runs(wildcards.study),
        made_from(PROVENANCE, measurements_key),
    output:
        report(PROVENANCE, category="Summary"),
        MEASUREMENTS,
        SHOWN_LIST,
    log:
        "results/{study}/logs/collect.log",
    localrule: True
    conda:
        environment
    params:
        made_from=measurements_key,
    script:
        "../scripts/collect.py"


for name, (studies, evidence, tables) in TABLE_RULES.items():

    rule:
        name:
            name
        input:
            MEASUREMENTS,
            evidence,
        output:
            report(SUMMARY, category="Summary"),
            table_files(tables),
        log:
            "results/{study}/logs/tables.log",
        wildcard_constraints:
            study=studies,
        localrule: True
        conda:
            environment
        script:
            "../scripts/tables.py"


# Each study has figures of its own, which one job draws.
for number, (name, figures) in enumerate(invocation.figure_names.items()):

    rule:
        name:
            f"{name}_figures" if number else "figures"
        input:
            MEASUREMENTS,
            figure_inputs,
        output:
            figure_files(figures),
        log:
            "results/{study}/logs/figures.log",
        wildcard_constraints:
            study=name if name in BUILT_IN else SWEEP,
        localrule: True
        conda:
            environment
        threads: 4
        script:
            "../scripts/figures.py"


rule page:
    """Write report.html, which holds the answer, the tables, the figures and the pictures."""
    input:
        MEASUREMENTS,
        SUMMARY,
        CLEAN_IMAGES,
        lambda wildcards: step_outputs(wildcards.study, "figures"),
        lambda wildcards: shown_pictures(wildcards.study),
    output:
        "results/{study}/report.html",
    log:
        "results/{study}/logs/page.log",
    localrule: True
    conda:
        environment
    script:
        "../scripts/page.py"
