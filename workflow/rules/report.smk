# From measurements.csv to the files that people open. Each cell of a table is a mean of its rows.

# The rules tables, paper_tables and demo_tables. Each makes all of a study's tables, from all its
# runs.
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
            invocation.environment
        script:
            "../scripts/tables.py"


rule cost_table:
    """Write each method's median time, and its peak memory."""
    input:
        "results/{study}/cost/calls.csv",
    output:
        table_files(["cost"]),
    log:
        "results/{study}/logs/cost_table.log",
    localrule: True
    conda:
        invocation.environment
    script:
        "../scripts/cost_table.py"


# Each study has figures of its own, which one job draws.
for number, (name, figures) in enumerate(invocation.figure_names.items()):

    rule:
        name:
            f"{name}_figures" if number else "figures"
        input:
            MEASUREMENTS,
            ask(OpenStudy.shown_images),
            [SIMULATIONS, SIMILARITY] if name in BUILT_IN else [],
        output:
            figure_files(figures),
        log:
            "results/{study}/logs/figures.log",
        wildcard_constraints:
            study=name if name in BUILT_IN else OWN_STUDY,
        localrule: True
        conda:
            invocation.environment
        threads: 4
        script:
            "../scripts/figures.py"


rule page:
    """Write report.html, which holds the answer, the tables, the figures and the pictures."""
    input:
        MEASUREMENTS,
        SUMMARY,
        ask(lambda study: outputs_of(study.name, "figures")),
        ask(OpenStudy.shown_images),
    output:
        "results/{study}/report.html",
    log:
        "results/{study}/logs/page.log",
    localrule: True
    conda:
        invocation.environment
    script:
        "../scripts/page.py"
