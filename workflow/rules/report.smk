# From the stored runs to the files that people open.

from pwmf.report.sweep import TABLES as SWEEP_TABLES

MEASUREMENTS = ["results/{study}/measurements.csv", "results/{study}/baseline.csv"]
SUMMARY = report("results/{study}/summary.md", category="Summary")


checkpoint collect:
    """Join the finished runs into one table, and record what made them."""
    input:
        STUDY_RECORD,
        PLAN_RECORD,
        archives=lambda wildcards: archives(wildcards.study),
    output:
        report("results/{study}/provenance.json", category="Summary"),
        MEASUREMENTS,
    log:
        "results/{study}/logs/collect.log",
    localrule: True
    conda:
        environment
    params:
        made_from=measurements_key,
    script:
        "../scripts/collect.py"


rule tables:
    """Write the tables and the summary."""
    input:
        MEASUREMENTS,
    output:
        SUMMARY,
        table_files(SWEEP_TABLES),
    log:
        "results/{study}/logs/tables.log",
    wildcard_constraints:
        study="".join(f"(?!{name}/)" for name in BUILT_IN) + "[^/]+",
    localrule: True
    conda:
        environment
    script:
        "../scripts/tables.py"


rule figures:
    """Draw one figure."""
    input:
        MEASUREMENTS,
        CLEAN_IMAGES,
        figure_inputs,
    output:
        report("results/{study}/figures/{figure}.png", category="Figures"),
        "results/{study}/figures/{figure}.pdf",
    log:
        "results/{study}/logs/figure-{figure}.log",
    localrule: True
    conda:
        environment
    script:
        "../scripts/figure.py"


rule page:
    """Write report.html, which holds the answer, the tables, the figures and the pictures."""
    input:
        MEASUREMENTS,
        SUMMARY,
        CLEAN_IMAGES,
        figures=lambda wildcards: figure_files(wildcards.study),
        images=lambda wildcards: shown_images(wildcards.study),
    output:
        "results/{study}/report.html",
    log:
        "results/{study}/logs/page.log",
    localrule: True
    conda:
        environment
    script:
        "../scripts/page.py"
